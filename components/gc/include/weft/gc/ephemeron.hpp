#pragma once

#include <weft/gc/detail/ephemeron_core.hpp>
#include <weft/gc/field.hpp>
#include <weft/gc/heap.hpp>

#include <type_traits>

namespace weft::gc {

template <class Key, class Value>
class Ephemeron;

/// Allocates, as `Heap::make` does. A null key makes one that has expired.
template <class Key, class Value>
Root<Ephemeron<Key, Value>> make_ephemeron(Heap& heap, Ptr<Key> key, Value value);

/// A collected pair that keeps its value alive only while its key is reachable some other way: not
/// through the value, that is. Once the key is found dead, it has *expired*, and both read as
/// empty. `Value` is a `Ptr` or a tagged value, which may also be a number.
///
/// It is for attached threads, and as thread-safe as a struct. Root what you take from it by the
/// next safepoint. The key must not be in a scratch arena; one that no heap owns never dies.
template <class Key, class Value>
class Ephemeron final : public detail::EphemeronCore {
  static_assert(std::is_trivially_copyable_v<Value> && std::is_default_constructible_v<Value>,
                "weft: an ephemeron's value must be a gc::Ptr or as plain; point to anything else");

  struct OnlyMadeAlone {};

 public:
  Ephemeron(OnlyMadeAlone /*proof*/, Ptr<Key> key, Value value)
      : EphemeronCore(key.get()), value_(key ? value : Value()) {}

  using EphemeronCore::expired;
  Ptr<Key> key() const noexcept {
    return expired() ? nullptr : const_cast<Key*>(static_cast<const Key*>(key_address()));
  }
  Value value() const noexcept { return expired() ? Value() : value_; }

  /// Does nothing once it has expired.
  void set_value(Value value) noexcept {
    if (expired()) return;
    value_ = value;
    announce_write(this);
  }

  /// Makes it expire now.
  void reset() noexcept override {
    set_key(nullptr);
    value_ = Value();
  }

  void trace(FieldTracer& visit) { report(visit); }

 private:
  friend Root<Ephemeron> make_ephemeron<>(Heap& heap, Ptr<Key> key, Value value);

  void trace_value(Tracer& visit) override { visit.if_traceable(value_); }

  Value value_;
};

template <class Key, class Value>
Root<Ephemeron<Key, Value>> make_ephemeron(Heap& heap, Ptr<Key> key, Value value) {
  using Made = Ephemeron<Key, Value>;
  return heap.make<Made>(typename Made::OnlyMadeAlone(), key, value);
}

}  // namespace weft::gc
