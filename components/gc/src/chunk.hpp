#pragma once

// Small objects live in chunks of equal cells, one type to a chunk, so they need no header. All
// else is in tables beside the chunks, indexed by address.

#include <weft/core/detail/atomic.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "size_class.hpp"

namespace weft::gc::detail {

inline constexpr std::size_t chunk_size = std::size_t{32} << 10;
inline constexpr std::size_t most_cells = chunk_size / smallest_cell;
inline constexpr std::size_t word_bits = 64;

/// A mark is a byte, so that setting it is a plain store. The extra line keeps the chunks' first
/// marks, which are all that big cells use, from competing for the same cache sets.
inline constexpr std::size_t marks_per_chunk = most_cells + weft::detail::cache_line;

struct Chunk;

/// The chunks of one type and size class in one heap.
struct Space {
  Space(const TypeInfo& of, std::uint32_t size) noexcept
      : trace(of.trace),
        cell_size(size),
        reciprocal(static_cast<std::uint32_t>((std::uint64_t{1} << 32) / size + 1)),
        cells(static_cast<std::uint32_t>(chunk_size / size)),
        type(of) {}

  std::size_t words() const noexcept { return (cells + word_bits - 1) / word_bits; }
  std::size_t cell_at(std::size_t offset) const noexcept { return (offset * reciprocal) >> 32; }

  decltype(TypeInfo::trace) trace;
  std::uint32_t cell_size;
  std::uint32_t reciprocal;
  /// How far into a cell markers have seen pointers, and so how much of it they prefetch.
  std::atomic<std::uint32_t> reach{0};
  std::uint32_t cells;
  const TypeInfo& type;

  Chunk* with_room = nullptr;  // under the store's mutex
  // What the last sweep found.
  std::uint64_t live_objects = 0;
  std::uint64_t spare_cells = 0;
};

/// A chunk belongs to the store, to one thread that allocates from it, or to one that runs its
/// destructors. During a pause it belongs to the collector.
struct Chunk {
  using Bitmap = std::array<std::uint64_t, most_cells / word_bits>;

  Chunk* next = nullptr;
  // What the last sweep found.
  std::uint32_t live = 0;
  std::uint32_t died = 0;
  /// In stress mode, the cells below this are not handed out again.
  std::uint32_t floor = 0;
  bool is_finalizing = false;
  bool is_discarded = false;
  std::atomic<bool> needs_rescan{false};

  Bitmap allocated{};
  /// Dead, and still allocated until the destructor has run.
  Bitmap doomed{};
};

/// Where an object in a chunk is, and its mark.
struct Cell {
  std::byte* object;
  std::uint8_t* mark;
  Space* space;  // null if the chunk is not in use

  // Two markers may both find a cell unmarked and both trace it, which does no harm.
  bool is_marked() const noexcept {
    return std::atomic_ref(*mark).load(std::memory_order_relaxed) != 0;
  }
  void set_mark() const noexcept { std::atomic_ref(*mark).store(1, std::memory_order_relaxed); }
};

/// The first `count` chunks of a heap, and their tables.
struct ChunkMap {
  std::byte* memory;
  std::size_t count;
  Space** spaces;
  std::uint8_t* marks;
  Chunk* chunks;

  std::size_t index_of(const void* address) const noexcept {
    return (address_of(address) - address_of(memory)) / chunk_size;
  }
  std::size_t index_of(const Chunk& chunk) const noexcept {
    return static_cast<std::size_t>(&chunk - chunks);
  }
  bool contains(const void* address) const noexcept { return index_of(address) < count; }
  Space& space_of(const Chunk& chunk) const noexcept { return *spaces[index_of(chunk)]; }

  Cell cell(std::size_t index, std::size_t number) const noexcept {
    Space* space = spaces[index];
    return {memory + index * chunk_size + number * space->cell_size,
            marks + index * marks_per_chunk + number, space};
  }

  Cell locate(const void* address) const noexcept {
    const std::size_t index = index_of(address);
    const Space* space = spaces[index];
    if (!space) [[unlikely]] {
      return {};
    }
    return cell(index, space->cell_at(address_of(address) % chunk_size));
  }

  /// The word of `Chunk::allocated` that has the cell's bit, and that bit.
  std::pair<std::uint64_t&, std::uint64_t> allocated_bit(const Cell& cell) const noexcept {
    const std::size_t number = cell.space->cell_at(address_of(cell.object) % chunk_size);
    return {chunks[index_of(cell.object)].allocated[number / word_bits],
            std::uint64_t{1} << (number % word_bits)};
  }
};

/// Calls `act(first, count)` for each run of set bits.
void for_each_run(std::uint64_t bits, auto act) {
  while (bits != 0) {
    const int first = std::countr_zero(bits);
    const int count = std::countr_one(bits >> first);
    act(static_cast<std::size_t>(first), static_cast<std::size_t>(count));
    bits &= bits + (std::uint64_t{1} << first);
  }
}

}  // namespace weft::gc::detail
