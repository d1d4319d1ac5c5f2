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
  using Trace = void (*)(void* object, Tracer& visit, const TypeInfo& type);

  /// Numbers the type's first size class, in every heap; 0 until it is first allocated.
  std::atomic<std::uint32_t> first_space{0};
  bool is_variable_size = false;
  bool is_all_numbers = false;
  References references{};
  std::size_t size = 0;
  std::size_t alignment = 0;
  /// A function signature that has the type's name in it; or else the name.
  const char* (*signature)() = nullptr;
  const char* name = nullptr;
  Trace trace = nullptr;
  /// For verify mode: `trace`, or what leads to the references that the type hides.
  Trace inspect = nullptr;
  void (*destroy)(void* object, const TypeInfo& type) = nullptr;

  // For a type whose `size` bytes are followed by elements, so that work on it can be divided. The
  // first slice traces the header, and the last destroys it.
  std::size_t element_size = 0;
  std::size_t (*length)(const void* object) = nullptr;
  void (*trace_slice)(void* object, Tracer& visit, std::size_t begin, std::size_t end) = nullptr;
  void (*destroy_slice)(void* object, std::size_t begin, std::size_t end) = nullptr;
};

/// How a type is laid out, built, moved and destroyed. Variable-size types specialise it.
template <class T>
struct Layout {
  static constexpr bool is_variable_size = false;
  static constexpr bool has_destructor = !std::is_trivially_destructible_v<T>;
  static constexpr bool is_all_numbers = std::is_arithmetic_v<T>;  // and so is under 128 bytes
  static constexpr References references = references_of<T>;

  static void move(void* from, void* to) noexcept {
    ::new (to) T(std::move(*static_cast<T*>(from)));
  }
};

template <class T>
concept HasElements = requires { Layout<T>::element_size; };

/// For a whole object, or a header, whose class is known.
template <class T>
__attribute__((no_sanitize("vptr"))) void trace_exactly(T& object, Tracer& visit) {
  static_assert(
      Traceable<T> || !requires { &T::trace; },
      "weft: declare `trace` as `void trace(weft::gc::Tracer&)`");
  if constexpr (HasTrace<T>) {
    trace_as(object, visit);
  } else {
    visit.if_traceable(object);
  }
}

template <class T>
__attribute__((no_sanitize("vptr"))) void trace_object(void* object, Tracer& visit,
                                                       const TypeInfo& /*type*/) {
  if constexpr (HasElements<T>) {
    Layout<T>::trace_slice(object, visit, 0, Layout<T>::length(object));
  } else {
    trace_exactly(*static_cast<T*>(object), visit);
  }
}

template <class T>
void destroy_object(void* object, const TypeInfo& /*type*/) {
  std::destroy_at(static_cast<T*>(object));
}

template <class T>
consteval TypeInfo describe_type() {
  using Shape = Layout<T>;
  constexpr References references = Shape::references;
  TypeInfo::Trace inspect = nullptr;
  if constexpr (references.are_traced || references.are_hidden || requires { &T::trace; }) {
    inspect = &trace_object<T>;
  }
  std::size_t element_size = 0;
  decltype(TypeInfo::length) length = nullptr;
  decltype(TypeInfo::trace_slice) trace_slice = nullptr;
  decltype(TypeInfo::destroy_slice) destroy_slice = nullptr;
  if constexpr (HasElements<T>) {
    element_size = Shape::element_size;
    length = &Shape::length;
    if constexpr (references.are_traced) trace_slice = &Shape::trace_slice;
    if constexpr (Shape::has_destructor) destroy_slice = &Shape::destroy_slice;
  }
  return {.is_variable_size = Shape::is_variable_size,
          .is_all_numbers = Shape::is_all_numbers,
          .references = references,
          .size = sizeof(T),
          .alignment = alignof(T),
          .signature = &signature_of<T>,
          .trace = references.are_traced ? inspect : nullptr,
          .inspect = inspect,
          .destroy = Shape::has_destructor ? &destroy_object<T> : nullptr,
          .element_size = element_size,
          .length = length,
          .trace_slice = trace_slice,
          .destroy_slice = destroy_slice};
}

template <class T>
inline constinit TypeInfo type_info = describe_type<T>();

/// The size of a header and `count` elements. Throws `std::bad_alloc` if that is out of range.
std::size_t size_with_elements(std::size_t header, std::size_t count, std::size_t element);

}  // namespace weft::gc::detail
