#pragma once

#include <weft/gc/detail/barrier.hpp>
#include <weft/gc/detail/type_info.hpp>
#include <weft/gc/ptr.hpp>
#include <weft/gc/root.hpp>

#include <compare>
#include <cstddef>
#include <functional>
#include <type_traits>

namespace weft::gc {

/// A `Ptr` with a write barrier: each store tells the collector which object has changed. A type
/// whose `trace` takes a `FieldTracer` has pointers of this kind, and is what keeps pauses short.
///
/// It has the size of a pointer, its thread safety, and zero bytes for null. Only attached threads
/// may store in one that is in the heap. Anywhere else it is no more than a slower `Ptr`.
template <class T>
class Field {
 public:
  using element_type = T;

  constexpr Field() noexcept = default;
  constexpr Field(std::nullptr_t) noexcept {}
  Field(T* object) noexcept { store(object); }
  Field(const Field& other) noexcept { store(other.object_); }
  template <detail::ReferenceTo<T> Reference>
  Field(const Reference& other) noexcept {
    store(other.get());
  }

  Field& operator=(std::nullptr_t) noexcept {
    object_ = nullptr;
    return *this;
  }
  Field& operator=(T* object) noexcept { return store(object); }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it stores what is there
  Field& operator=(const Field& other) noexcept { return store(other.object_); }
  template <detail::ReferenceTo<T> Reference>
  Field& operator=(const Reference& other) noexcept {
    return store(other.get());
  }

  constexpr T* get() const noexcept { return object_; }
  constexpr T& operator*() const noexcept { return *object_; }
  constexpr T* operator->() const noexcept { return object_; }
  constexpr explicit operator bool() const noexcept { return object_ != nullptr; }

  constexpr Ptr<T> ptr() const noexcept { return object_; }
  template <class U>
    requires std::is_convertible_v<T*, U*>
  constexpr operator Ptr<U>() const noexcept {
    return object_;
  }

  constexpr bool operator==(std::nullptr_t) const noexcept { return object_ == nullptr; }
  template <detail::ReferenceTo<const void> Reference>
  constexpr bool operator==(const Reference& other) const noexcept {
    return object_ == other.get();
  }
  template <class U>
  constexpr std::strong_ordering operator<=>(const Field<U>& other) const noexcept {
    return std::compare_three_way()(object_, other.get());
  }

 private:
  Field& store(T* object) noexcept {
    object_ = object;
    detail::note_store(this, object);
    return *this;
  }

  T* object_ = nullptr;
};

template <class To, class From>
Ptr<To> static_pointer_cast(const Field<From>& from) noexcept {
  return static_cast<To*>(from.get());
}

template <class To, class From>
Ptr<To> dynamic_pointer_cast(const Field<From>& from) noexcept {
  return dynamic_cast<To*>(from.get());
}

/// The barrier for what is not a `Field`: says that `count` objects from `first`, which are or lie
/// in one collected object, may hold new pointers. For a member that keeps its pointers elsewhere,
/// such as a vector, give the member's address; for `void`, a count of bytes.
///
/// Call it on an attached thread, just before or after the write, with no safepoint in between. The
/// construction of a collected object needs it only after some part of it has reached a safepoint.
/// Outside the heap it does nothing.
template <class T>
void announce_write(const T* first, std::size_t count = 1) noexcept {
  if constexpr (std::is_void_v<T>) {
    detail::note_bytes(first, count);
  } else if constexpr (requires { detail::Layout<T>::length(first); }) {
    using Whole = detail::Layout<T>;
    detail::note_bytes(first, sizeof(T) + Whole::length(first) * Whole::element_size);
  } else {
    detail::note_bytes(first, count * sizeof(T));
  }
}

/// The same for all of an object, with any tail that the reference's type does not show.
template <detail::ReferenceTo<const void> Reference>
void announce_write(const Reference& object) noexcept {
  constexpr std::size_t to_its_end = ~std::size_t{0} / 2;
  if (object) detail::note_bytes(object.get(), to_its_end);
}

}  // namespace weft::gc

template <class T>
struct std::hash<weft::gc::Field<T>> {
  std::size_t operator()(const weft::gc::Field<T>& field) const noexcept {
    return std::hash<T*>()(field.get());
  }
};
