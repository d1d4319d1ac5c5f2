#pragma once

#include <weft/gc/detail/slot.hpp>
#include <weft/gc/root.hpp>

#include <type_traits>
#include <utility>

namespace weft::gc {

/// Refers to an object without keeping it alive. It expires in the collection that finds the object
/// unreachable, before any destructor runs. It may be a field, which `trace` leaves out, or live
/// outside the heap. Threads may use it as they may a `Root`. One that refers to a scratch object
/// must not be used after the arena's next checkpoint or reset.
template <class T>
class Weak {
 public:
  Weak() = default;
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Weak(Ptr<U> object)
      : object_(object.get()), slot_(object ? detail::new_weak_slot(object_) : nullptr) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Weak(const Root<U>& object) : Weak(object.ptr()) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Weak(const Field<U>& object) : Weak(object.ptr()) {}

  Weak(const Weak& other) : Weak(other.lock()) {}
  Weak(Weak&& other) noexcept
      : object_(std::exchange(other.object_, nullptr)), slot_(std::move(other.slot_)) {}
  Weak& operator=(Weak other) noexcept {
    object_ = other.object_;
    slot_ = std::move(other.slot_);
    return *this;
  }

  /// The object, or null once it has expired.
  Root<T> lock() const {
    if (!slot_.get()) return Root<T>(object_);
    detail::Slot* root = detail::lock_weak_slot(*slot_.get(), object_);
    return Root<T>(root ? object_ : nullptr, detail::SlotOwner(root));
  }

  /// True is final; false may be stale after the next safepoint.
  bool expired() const noexcept {
    return slot_.get() ? detail::has_expired(*slot_.get()) : object_ == nullptr;
  }

  void reset() noexcept { *this = Weak(); }

 private:
  T* object_ = nullptr;
  detail::SlotOwner slot_;
};

template <class T>
Weak(Ptr<T>) -> Weak<T>;
template <class T>
Weak(Root<T>) -> Weak<T>;
template <class T>
Weak(Field<T>) -> Weak<T>;

}  // namespace weft::gc
