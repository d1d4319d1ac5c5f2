#pragma once

#include <weft/gc/detail/slot.hpp>
#include <weft/gc/ptr.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace weft::gc {

/// Keeps an object alive from anywhere outside the heap: a local, a capture, a coroutine frame, a
/// channel's buffer. As a field of a collected object it would keep a cycle alive for ever.
///
/// Any thread may copy, move and destroy one at any time, attached or not; none of that is a
/// safepoint. A copy on a thread that is not attached waits out a pause. One `Root` is no more
/// thread-safe than a pointer. Making one may throw `std::bad_alloc`. Once its heap is gone it may
/// only be moved, reset or destroyed.
template <class T>
class Root {
 public:
  using element_type = T;

  Root() = default;
  Root(std::nullptr_t) noexcept {}
  explicit Root(T* object)
      : object_(object), slot_(object ? detail::new_root_slot(object) : nullptr) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Root(Ptr<U> object) : Root(object.get()) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Root(const Field<U>& object) : Root(object.get()) {}

  Root(const Root& other) : Root(other.object_) {}
  Root(Root&& other) noexcept
      : object_(std::exchange(other.object_, nullptr)), slot_(std::move(other.slot_)) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Root(const Root<U>& other) : Root(other.get()) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  Root(Root<U>&& other) noexcept
      : object_(std::exchange(other.object_, nullptr)), slot_(std::move(other.slot_)) {}

  Root& operator=(const Root& other) {
    if (this != &other) *this = Root(other);
    return *this;
  }
  Root& operator=(Root&& other) noexcept {
    object_ = std::exchange(other.object_, nullptr);
    slot_ = std::move(other.slot_);
    return *this;
  }

  void reset() noexcept { *this = Root(); }

  T* get() const noexcept { return object_; }
  T& operator*() const noexcept { return *object_; }
  T* operator->() const noexcept { return object_; }
  explicit operator bool() const noexcept { return object_ != nullptr; }

  Ptr<T> ptr() const noexcept { return object_; }
  template <class U>
    requires std::is_convertible_v<T*, U*>
  operator Ptr<U>() const noexcept {
    return object_;
  }

  bool operator==(std::nullptr_t) const noexcept { return object_ == nullptr; }
  template <class U>
  bool operator==(const Root<U>& other) const noexcept {
    return object_ == other.get();
  }
  template <class U>
  bool operator==(const Ptr<U>& other) const noexcept {
    return object_ == other.get();
  }

 private:
  template <class U>
  friend class Root;
  template <class U>
  friend class Weak;
  friend class Heap;

  Root(T* object, detail::SlotOwner slot) noexcept : object_(object), slot_(std::move(slot)) {}

  T* object_ = nullptr;
  detail::SlotOwner slot_;
};

template <class T>
Root(Ptr<T>) -> Root<T>;
template <class T>
Root(Field<T>) -> Root<T>;

template <class To, class From>
Root<To> static_pointer_cast(const Root<From>& from) {
  return Root<To>(static_cast<To*>(from.get()));
}

template <class To, class From>
Root<To> dynamic_pointer_cast(const Root<From>& from) {
  return Root<To>(dynamic_cast<To*>(from.get()));
}

}  // namespace weft::gc

template <class T>
struct std::hash<weft::gc::Root<T>> {
  std::size_t operator()(const weft::gc::Root<T>& root) const noexcept {
    return std::hash<T*>()(root.get());
  }
};
