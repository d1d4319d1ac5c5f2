#pragma once

#include <compare>
#include <cstddef>
#include <functional>
#include <type_traits>

namespace weft::gc {

class Tracer;
template <class T>
class Field;
template <class T>
class Ptr;
template <class T>
class Root;

namespace detail {

template <class Reference>
inline constexpr bool is_reference = false;
template <class T>
inline constexpr bool is_reference<Field<T>> = true;
template <class T>
inline constexpr bool is_reference<Ptr<T>> = true;
template <class T>
inline constexpr bool is_reference<Root<T>> = true;

/// A `Field`, `Ptr` or `Root` whose object is a `T`.
template <class Reference, class T>
concept ReferenceTo =
    is_reference<Reference> && std::is_convertible_v<typename Reference::element_type*, T*>;

}  // namespace detail

/// A pointer field of a collected object, which that object's `trace` reports. It is a plain
/// pointer in cost and in thread safety, and by itself keeps nothing alive: in a local it is good
/// until the next safepoint, or for as long as the object is reachable some other way.
///
/// It may point to a base class, a member or an element. It may also point to an object that no
/// heap owns, such as a static `nil`, or just past an array, and then keeps nothing alive.
template <class T>
class Ptr {
 public:
  using element_type = T;

  constexpr Ptr() noexcept = default;
  constexpr Ptr(std::nullptr_t) noexcept {}
  constexpr Ptr(T* object) noexcept : object_(object) {}
  template <class U>
    requires std::is_convertible_v<U*, T*>
  constexpr Ptr(Ptr<U> other) noexcept : object_(other.get()) {}

  constexpr T* get() const noexcept { return object_; }
  constexpr T& operator*() const noexcept { return *object_; }
  constexpr T* operator->() const noexcept { return object_; }
  constexpr explicit operator bool() const noexcept { return object_ != nullptr; }

  constexpr bool operator==(std::nullptr_t) const noexcept { return object_ == nullptr; }
  template <class U>
  constexpr bool operator==(const Ptr<U>& other) const noexcept {
    return object_ == other.get();
  }
  template <class U>
  constexpr std::strong_ordering operator<=>(const Ptr<U>& other) const noexcept {
    return std::compare_three_way()(object_, other.get());
  }

 private:
  friend class Tracer;
  T* object_ = nullptr;
};

template <class To, class From>
Ptr<To> static_pointer_cast(Ptr<From> from) noexcept {
  return static_cast<To*>(from.get());
}

template <class To, class From>
Ptr<To> dynamic_pointer_cast(Ptr<From> from) noexcept {
  return dynamic_cast<To*>(from.get());
}

}  // namespace weft::gc

template <class T>
struct std::hash<weft::gc::Ptr<T>> {
  std::size_t operator()(weft::gc::Ptr<T> pointer) const noexcept {
    return std::hash<T*>()(pointer.get());
  }
};
