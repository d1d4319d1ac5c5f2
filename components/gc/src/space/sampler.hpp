#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "space/cell_allocator.hpp"

namespace weft::gc::detail {

/// Picks one thread's allocations for the profile, at no cost to the fast path. Each byte that the
/// thread claims is picked with the same chance, so no pattern in the program can hide a site.
class Sampler {
 public:
  /// The bytes that a picked object stands for.
  static std::size_t weight(std::size_t size, std::size_t rate) noexcept {
    const auto bytes = static_cast<double>(size);
    return static_cast<std::size_t>(bytes / -std::expm1(-bytes / static_cast<double>(rate)));
  }

  /// For cells that it has not seen yet: withholds them from the one that it picks, if any.
  void look_at(CellAllocator& cells, std::size_t rate) noexcept {
    const std::size_t before = draw(rate) / cells.cell_size();
    if (before < cells.cells_left()) cells.withhold_after(before);
  }

  bool picks(std::size_t size, std::size_t rate) noexcept { return draw(rate) < size; }

 private:
  /// The distance to the next picked byte, which does not depend on what came before.
  std::size_t draw(std::size_t rate) noexcept {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    const double uniform = static_cast<double>((state_ >> 11) + 1) / 0x1p53;
    return static_cast<std::size_t>(
        std::fmin(-std::log(uniform) * static_cast<double>(rate), 1e18));
  }

  std::uint64_t state_ = address_of(this);
};

}  // namespace weft::gc::detail
