#pragma once

// Small objects live in chunks of equal cells, as a rule one type to a chunk, so they need no
// header. All else is in tables beside the chunks, indexed by address.

#include <weft/gc/detail/barrier.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <utility>

#include "space/mark.hpp"
#include "space/size_class.hpp"

namespace weft::gc::detail {

inline constexpr std::size_t word_bits = 64;

class ChunkList;
struct Pool;
struct Space;

/// Who owns the cells of a *mixed* chunk: one whose gaps have been lent to other types.
struct Tenants {
  static constexpr std::size_t most = 16;

  std::array<Space*, most> spaces{};
  std::array<std::uint32_t, most> live{};   // as of the last sweep
  std::unique_ptr<std::uint8_t[]> of_cell;  // an index into those
};

/// A chunk belongs to the store, to one thread that allocates from it, or to one that runs its
/// destructors. During a pause it belongs to the collector.
struct Chunk {
  using Bitmap = std::array<std::uint64_t, most_cells / word_bits>;

  ChunkList* list = nullptr;
  Chunk* previous = nullptr;
  Chunk* next = nullptr;
  Chunk* next_written = nullptr;
  std::unique_ptr<Tenants> tenants;
  /// The objects that its space's count includes.
  std::uint16_t counted = 0;
  // What the last sweep found.
  std::uint16_t live = 0;
  std::uint16_t died = 0;
  /// In stress mode, the cells below this are not handed out again.
  std::uint16_t floor = 0;
  bool is_finalizing = false;
  bool is_discarded = false;
  // Whether it is in the store's list of that name.
  bool is_young = false;
  bool is_unbarriered = false;
  std::atomic<bool> is_written{false};
  /// Whether it is in the young or the old backlog, for its grey cells.
  std::array<std::atomic<bool>, 2> has_grey{};

  Bitmap allocated{};
  /// Dead, but not free until the destructor has run.
  Bitmap doomed{};
};

class ChunkList {
 public:
  Chunk* front() const noexcept { return first_; }

  void push(Chunk& chunk) noexcept {
    chunk.list = this;
    chunk.previous = nullptr;
    chunk.next = std::exchange(first_, &chunk);
    if (chunk.next) chunk.next->previous = &chunk;
  }
  /// Null if there is none.
  Chunk* pop() noexcept {
    Chunk* const chunk = first_;
    if (chunk) unlink(*chunk);
    return chunk;
  }
  /// From whichever list it is in, if any.
  static void unlink(Chunk& chunk) noexcept {
    if (!chunk.list) return;
    (chunk.previous ? chunk.previous->next : chunk.list->first_) = chunk.next;
    if (chunk.next) chunk.next->previous = chunk.previous;
    chunk.list = nullptr;
  }

 private:
  Chunk* first_ = nullptr;
};

/// The chunks of one type and size class in one heap.
struct Space {
  Space(const TypeInfo& of, std::uint32_t size) noexcept
      : trace(of.trace),
        type(of),
        cell_size(size),
        reciprocal(static_cast<std::uint32_t>((std::uint64_t{1} << 32) / size + 1)),
        cells(static_cast<std::uint32_t>(chunk_size / size)) {}

  std::size_t words() const noexcept { return (cells + word_bits - 1) / word_bits; }
  std::size_t cell_at(std::size_t offset) const noexcept { return (offset * reciprocal) >> 32; }

  /// The bits of a bitmap's `word` that stand for cells from `first` on.
  std::uint64_t cells_in(std::size_t word, std::size_t first = 0) const noexcept {
    const auto below = [word](std::size_t cell) {
      if (cell <= word * word_bits) return std::uint64_t{0};
      const std::size_t count = cell - word * word_bits;
      return count >= word_bits ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
    };
    return below(cells) & ~below(first);
  }

  TypeInfo::Trace trace;
  const TypeInfo& type;
  std::uint32_t cell_size;
  std::uint32_t reciprocal;
  std::uint32_t cells;
  /// How far into a cell markers have seen pointers, and so how much of it they prefetch.
  std::atomic<std::uint32_t> reach{0};
  std::atomic<std::uint32_t> probes{0};
  bool is_pool = false;

  // Under the store's mutex.
  ChunkList sparse;  // more than half free
  ChunkList roomy;
  ChunkList tight;          // hardly worth visiting
  Chunk* shared = nullptr;  // from which threads that allocate little claim a few cells each
  Pool* pool = nullptr;
  std::uint64_t last_take = 0;
  std::uint64_t live_objects = 0;
};

/// Where an object in a chunk is, and its mark.
struct Cell {
  std::byte* object;
  Mark mark;
  Space* space;  // null if the chunk is not in use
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
  std::uint8_t* marks_of(std::size_t index) const noexcept {
    return marks + index * marks_per_chunk;
  }
  std::uint32_t& reciprocal_of(std::size_t index) const noexcept {
    return *reinterpret_cast<std::uint32_t*>(marks_of(index) + most_cells);
  }

  Cell cell(std::size_t index, std::size_t number) const noexcept {
    Space* space = spaces[index];
    return {memory + index * chunk_size + number * space->cell_size, Mark(marks_of(index) + number),
            space};
  }

  Cell locate(const void* address) const noexcept {
    const std::size_t index = index_of(address);
    const Space* space = spaces[index];
    if (!space) [[unlikely]] {
      return {};
    }
    return cell(index, space->cell_at(address_of(address) % chunk_size));
  }

  std::size_t number_of(const Cell& cell) const noexcept {
    return static_cast<std::size_t>(cell.mark.address() - marks_of(index_of(cell.object)));
  }
  Chunk& chunk_of(const Cell& cell) const noexcept { return chunks[index_of(cell.object)]; }

  /// The cell's bit in one of its chunk's bitmaps.
  bool has(Chunk::Bitmap Chunk::* bitmap, const Cell& cell) const noexcept {
    const std::size_t number = number_of(cell);
    return ((chunk_of(cell).*bitmap)[number / word_bits] >> (number % word_bits) & 1) != 0;
  }

  // These two may also be called outside a pause, while the chunk's gaps are being lent.

  Mark mark_at(const void* address) const noexcept {
    const std::size_t index = index_of(address);
    const std::size_t reciprocal =
        std::atomic_ref(reciprocal_of(index)).load(std::memory_order_relaxed);
    return Mark(marks_of(index) + (address_of(address) % chunk_size * reciprocal >> 32));
  }

  /// Of an object that exists.
  const TypeInfo& type_at(const void* address) const noexcept {
    const std::size_t index = index_of(address);
    // Pairs with the store in `Pool::admit`.
    const Space& space = *std::atomic_ref(spaces[index]).load(std::memory_order_acquire);
    if (!space.is_pool) return space.type;
    const Tenants& tenants = *chunks[index].tenants;
    return tenants.spaces[tenants.of_cell[space.cell_at(address_of(address) % chunk_size)]]->type;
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

/// Calls `act(position)` for each set bit.
void for_each_bit(std::uint64_t bits, auto act) {
  for (; bits != 0; bits &= bits - 1) act(static_cast<std::size_t>(std::countr_zero(bits)));
}

/// Not every CPU counts bits in one instruction, and the library's call is slower than this.
constexpr std::size_t count_bits(std::uint64_t bits) noexcept {
  bits -= bits >> 1 & in_each_byte(0x55);
  bits = (bits & in_each_byte(0x33)) + (bits >> 2 & in_each_byte(0x33));
  return ((bits + (bits >> 4)) & in_each_byte(0x0f)) * in_each_byte(1) >> 56;
}

/// The lowest `count` of the set bits.
constexpr std::uint64_t lowest_bits(std::uint64_t bits, std::size_t count) noexcept {
  if (count >= word_bits) return bits;
  std::uint64_t rest = bits;
  for (; count > 0; --count) rest &= rest - 1;
  return bits & ~rest;
}

}  // namespace weft::gc::detail
