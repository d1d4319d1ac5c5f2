#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "space/chunk.hpp"
#include "space/chunk_store.hpp"

namespace weft::gc::detail {

/// One thread's supply of cells in one space. It claims and zeroes the free cells of one bitmap
/// word at a time, so that handing one out touches nothing but this object.
///
/// A chunk for each thread and type would take memory out of all proportion. So a thread that has
/// lately allocated little in the space claims a few cells at a time from a shared chunk.
class CellAllocator {
 public:
  /// Big arrays of numbers are often overwritten at once, so each is zeroed only if it must be.
  static bool zeroes(const TypeInfo& type, std::size_t bytes) noexcept {
    return bytes <= 128 || !type.is_all_numbers;
  }

  bool has_cell() const noexcept { return free_ != 0; }
  std::uint32_t cell_size() const noexcept { return cell_size_; }

  void* take() noexcept {
    const auto bit = static_cast<std::size_t>(std::countr_zero(free_));
    free_ &= free_ - 1;
    return first_ + bit * cell_size_;
  }

  /// Goes on to the next free cells of its own chunk. False if there are none.
  bool refill(const ChunkMap& map, bool quarantine) noexcept;
  /// After `refill` has failed: gets more from the store. False at the limit.
  bool restock(ChunkStore& store, const CellRequest& request, bool may_share, bool quarantine);
  /// Returns the unused cells. Gives up its own chunk, and returns that; null if it had none.
  Chunk* retire(ChunkStore& store, bool quarantine) noexcept;

  // For sampling: it runs out after `count` cells, so that the next allocation leaves the fast
  // path.
  std::size_t cells_left() const noexcept { return count_bits(free_); }
  void withhold_after(std::size_t count) noexcept;
  bool is_withholding() const noexcept { return withheld_ != 0; }
  void release_withheld() noexcept { free_ = std::exchange(withheld_, 0); }

 private:
  void prepare(const ChunkMap& map, std::size_t word, std::uint64_t cells) noexcept;

  std::uint64_t free_ = 0;
  std::byte* first_ = nullptr;  // the cell of bit 0
  std::uint32_t cell_size_ = 0;
  std::uint32_t demand_ = 0;  // bytes claimed lately
  Chunk* chunk_ = nullptr;
  std::uint64_t withheld_ = 0;
  std::uint16_t next_word_ = 0;
  bool owns_chunk_ = false;
  bool zeroes_ = true;
};

}  // namespace weft::gc::detail
