#pragma once

#include <weft/gc/detail/barrier.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "space/reservation.hpp"

namespace weft::gc::detail {

inline constexpr std::size_t largest_cell = 8192;
inline constexpr std::uint32_t size_classes = 32;

struct SizeClass {
  std::uint32_t index;
  std::uint32_t cell_size;
};

/// A type of one size gets cells that fit it. Other sizes go up by 16 to 128, and then in four
/// steps to each doubling. A cell's size is always a multiple of the type's alignment.
inline SizeClass size_class_of(const TypeInfo& type, std::size_t bytes) noexcept {
  const auto make = [](std::size_t index, std::size_t size) {
    return SizeClass{static_cast<std::uint32_t>(index), static_cast<std::uint32_t>(size)};
  };
  if (!type.is_variable_size) {
    // Steps of 16 keep a bigger object's first two fields on one cache line.
    return make(0, std::max(smallest_cell, round_up(bytes, bytes > 64 ? 16 : 8)));
  }
  const std::size_t last = (bytes - 1) | (type.alignment - 1);
  if (last < 128) return make(last / 16, (last | 15) + 1);
  const auto shift = static_cast<std::size_t>(std::bit_width(last)) - 3;
  const std::size_t steps = last >> shift;
  return make(4 * (shift - 4) + steps, (steps + 1) << shift);
}

}  // namespace weft::gc::detail
