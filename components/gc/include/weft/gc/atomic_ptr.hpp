#pragma once

#include <weft/gc/detail/barrier.hpp>
#include <weft/gc/root.hpp>
#include <weft/gc/tracer.hpp>

#include <atomic>

namespace weft::gc {

/// A `Ptr` field that attached threads may read and write at once. Every operation is sequentially
/// consistent. Values come out as roots, since another thread may drop the field's own reference.
/// An address is not reused while it is rooted, so `compare_exchange` has no ABA problem.
/// It has a write barrier, as a `Field` does.
template <class T>
class AtomicPtr {
 public:
  AtomicPtr() = default;
  explicit AtomicPtr(Ptr<T> object) noexcept : object_(object.get()) {
    detail::note_store(this, object.get());
  }

  Root<T> load() const { return Root<T>(object_.load()); }
  void store(Ptr<T> object) noexcept {
    detail::note_store(this, object.get());
    object_.store(object.get());
  }
  Root<T> exchange(Ptr<T> object) {
    detail::note_store(this, object.get());
    return Root<T>(object_.exchange(object.get()));
  }

  /// Never fails spuriously. On failure `expected` is the value that was found.
  bool compare_exchange(Root<T>& expected, Ptr<T> desired) {
    detail::note_store(this, desired.get());
    T* found = expected.get();
    if (object_.compare_exchange_strong(found, desired.get())) return true;
    expected = Root<T>(found);
    return false;
  }

  void trace(FieldTracer& visit) {
    T* const object = object_.load(std::memory_order_relaxed);
    if (T* now = visit.follow(object); now != object) store(now);
  }

 private:
  std::atomic<T*> object_{nullptr};
};

}  // namespace weft::gc
