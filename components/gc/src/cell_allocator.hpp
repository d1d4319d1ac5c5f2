#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "chunk.hpp"

namespace weft::gc::detail {

/// One thread's supply of cells in one space. It claims and zeroes the free cells of one bitmap
/// word at a time, so that handing one out touches nothing but this object.
class CellAllocator {
 public:
  bool has_cell() const noexcept { return free_ != 0; }
  std::uint32_t cell_size() const noexcept { return cell_size_; }

  void* take() noexcept {
    const auto bit = static_cast<std::size_t>(std::countr_zero(free_));
    free_ &= free_ - 1;
    return first_ + bit * cell_size_;
  }

  void adopt(Chunk& chunk, const ChunkMap& map) noexcept;
  /// Goes on to the next free cells of its chunk. False, and it has no chunk, if there are none.
  bool refill(const ChunkMap& map, bool quarantine) noexcept;
  /// Returns the unused cells to its chunk, and gives that up. Null if it had none.
  Chunk* retire(bool quarantine) noexcept;

 private:
  std::uint64_t free_ = 0;
  std::byte* first_ = nullptr;  // the cell of bit 0
  std::uint32_t cell_size_ = 0;
  std::uint32_t next_word_ = 0;
  Chunk* chunk_ = nullptr;
};

}  // namespace weft::gc::detail
