#pragma once

#include <weft/gc/tracer.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>

namespace weft::gc::detail {

/// All that the collector knows of a type. A function is null if it would do nothing.
struct TypeInfo {
  /// Numbers the type's first size class, in every heap; 0 until it is first allocated.
  std::atomic<std::uint32_t> first_space{0};
  bool is_variable_size = false;
  std::size_t size = 0;
  std::size_t alignment = 0;
  /// Returns a function signature that has the type's name in it.
  const char* (*signature)() = nullptr;
  void (*trace)(void* object, Tracer& visit) = nullptr;
  void (*destroy)(void* object) = nullptr;
  // For an array, so that markers can share it out.
  std::size_t (*length)(const void* object) = nullptr;
  void (*trace_slice)(void* object, Tracer& visit, std::size_t begin, std::size_t end) = nullptr;
};

template <class T>
const char* signature_of() {
  return __PRETTY_FUNCTION__;
}

/// How a type is laid out, built, moved and destroyed. Variable-size types specialise it.
template <class T>
struct Layout {
  static constexpr bool is_variable_size = false;
  static constexpr bool has_destructor = !std::is_trivially_destructible_v<T>;

  static void move(void* from, void* to) noexcept {
    ::new (to) T(std::move(*static_cast<T*>(from)));
  }
};

template <class T>
__attribute__((no_sanitize("vptr"))) void trace_object(void* address, Tracer& visit) {
  T* object = static_cast<T*>(address);
  if constexpr (HasTrace<T>) {
    trace_as(*object, visit);
  } else {
    visit(*object);
  }
}

template <class T>
consteval auto trace_function() -> void (*)(void*, Tracer&) {
  static_assert(
      Traceable<T> || !requires { &T::trace; },
      "weft: declare `trace` as `void trace(weft::gc::Tracer&)`");
  if constexpr (Traceable<T>) {
    return &trace_object<T>;
  } else {
    return nullptr;
  }
}

template <class T>
void destroy_object(void* object) {
  std::destroy_at(static_cast<T*>(object));
}

template <class T>
consteval TypeInfo describe_type() {
  constexpr bool is_sliced = Traceable<T> && Layout<T>::is_variable_size;
  decltype(TypeInfo::length) length = nullptr;
  decltype(TypeInfo::trace_slice) trace_slice = nullptr;
  if constexpr (is_sliced) {
    length = &Layout<T>::length;
    trace_slice = &Layout<T>::trace_slice;
  }
  return {.is_variable_size = Layout<T>::is_variable_size,
          .size = sizeof(T),
          .alignment = alignof(T),
          .signature = &signature_of<T>,
          .trace = trace_function<T>(),
          .destroy = Layout<T>::has_destructor ? &destroy_object<T> : nullptr,
          .length = length,
          .trace_slice = trace_slice};
}

template <class T>
inline constinit TypeInfo type_info = describe_type<T>();

/// The size of a header and `count` elements. Throws `std::bad_alloc` if that is out of range.
std::size_t size_with_elements(std::size_t header, std::size_t count, std::size_t element);

}  // namespace weft::gc::detail
