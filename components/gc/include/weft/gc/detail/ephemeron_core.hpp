#pragma once

// The part of an ephemeron that does not depend on its types. Its key never changes but to null,
// and so is never younger than it.

#include <weft/gc/tracer.hpp>

namespace weft::gc::detail {

/// Whether the object has been found dead by a cycle that is still clearing references to such.
bool is_condemned(const void* object) noexcept;

class EphemeronState {
 public:
  const void* key_address() const noexcept { return key_; }

 protected:
  bool expired() const noexcept { return !key_ || (next_waiting_ && is_condemned(key_)); }
  void set_key(const void* key) noexcept { key_ = key; }

 private:
  friend class Ephemerons;

  const void* key_ = nullptr;
  /// Null unless it waits for its key to be marked. The last in a chain points to itself.
  EphemeronCore* next_waiting_ = nullptr;
};

class EphemeronCore : public EphemeronState {
 public:
  EphemeronCore(const EphemeronCore&) = delete;
  EphemeronCore& operator=(const EphemeronCore&) = delete;

  virtual void trace_value(Tracer& visit) = 0;
  virtual void reset() noexcept = 0;

 protected:
  explicit EphemeronCore(const void* key) noexcept { set_key(key); }
  ~EphemeronCore() = default;

  void report(FieldTracer& visit) {
    if (key_address()) static_cast<Tracer&>(visit).meet(*this);
  }
};

}  // namespace weft::gc::detail
