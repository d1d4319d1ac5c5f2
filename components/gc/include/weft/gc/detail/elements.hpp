#pragma once

// What arrays and tails do with their elements.

#include <weft/gc/ptr.hpp>
#include <weft/gc/tracer.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>

namespace weft::gc::detail {

template <class T>
constexpr bool is_built() {
  [[maybe_unused]] const T built = T();
  return true;
}

/// Its value-initialisation does nothing but write the same bytes each time, or its own address.
template <class T>
concept PlainlyBuilt = std::is_trivially_default_constructible_v<T> ||
                       (std::is_trivially_destructible_v<T> && sizeof(T) <= 256 && requires { T(); } &&
                        requires { typename std::bool_constant<detail::is_built<T>()>; });

template <class T>
concept StartsAsZeros = (std::is_scalar_v<T> && !std::is_member_pointer_v<T>) || is_reference<T>;

/// Value-initialises zeroed memory. Pages that need no writing stay untouched, and not resident.
template <class T>
void build_on_zeros(T* first, std::size_t count) {
  if constexpr (!StartsAsZeros<T>) {
    if constexpr (PlainlyBuilt<T>) {
      if (count * sizeof(T) >= 4096) {
        std::uninitialized_value_construct_n(first, 1);
        if (is_all_zero(first, sizeof(T))) return;
      }
    }
    std::uninitialized_value_construct_n(first, count);
  }
}

/// A slice may reach past the end: an object whose constructor threw has shrunk to nothing.
template <class T>
std::span<T> slice_of(std::span<T> all, std::size_t begin, std::size_t end) noexcept {
  end = std::min(end, all.size());
  return all.first(end).subspan(std::min(begin, end));
}

}  // namespace weft::gc::detail
