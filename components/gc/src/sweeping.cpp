#include "sweeping.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>

#include "collector.hpp"
#include "poison.hpp"

namespace weft::gc::detail {
namespace {

// Turns 64 marks into 64 bits, and clears them.
std::uint64_t take_marks(std::uint8_t* marks) noexcept {
  static_assert(std::endian::native == std::endian::little);
  constexpr std::uint64_t gather_low_bits = 0x0102040810204080;
  std::uint64_t bits = 0;
#pragma GCC unroll 8
  for (std::size_t first = 0; first < word_bits; first += 8) {
    std::uint64_t eight = 0;
    std::memcpy(&eight, marks + first, sizeof eight);
    bits |= (eight * gather_low_bits >> 56) << first;
  }
  if (bits != 0) std::memset(marks, 0, word_bits);
  return bits;
}

// Most words are empty or full, and not every CPU counts bits in one instruction.
std::uint32_t count_bits(std::uint64_t bits) noexcept {
  if (bits == 0) return 0;
  return ~bits == 0 ? word_bits : static_cast<std::uint32_t>(std::popcount(bits));
}

void sweep_chunk(const ChunkMap& map, std::size_t index, bool poisons) noexcept {
  const Space& space = *map.spaces[index];
  Chunk& chunk = map.chunks[index];
  std::uint8_t* marks = map.marks + index * marks_per_chunk;
  std::uint32_t live = 0;
  std::uint32_t died = 0;
  for (std::size_t word = 0; word < space.words(); ++word) {
    const std::uint64_t marked = take_marks(marks + word * word_bits);
    std::uint64_t objects = chunk.allocated[word];
    if (space.type.destroy) objects &= ~chunk.doomed[word];
    const std::uint64_t dead = objects & ~marked;
    live += count_bits(objects & marked);
    if (dead == 0) continue;
    died += count_bits(dead);
    if (space.type.destroy) {
      chunk.doomed[word] |= dead;
      continue;
    }
    chunk.allocated[word] &= ~dead;
    if (!poisons) continue;
    for_each_run(dead, [&](std::size_t first, std::size_t count) {
      poison(map.cell(index, word * word_bits + first).object, count * space.cell_size);
    });
  }
  chunk.live = live;
  chunk.died = died;
}

void sweep_chunks(World& world, const ChunkMap& map, std::size_t threads) noexcept {
  constexpr std::size_t batch = 32;
  constexpr std::size_t worth_sharing = 512;
  std::atomic<std::size_t> next{0};
  const World::Job job = [&map, &next](std::size_t /*index*/) {
    const bool poisons = is_poisoning();
    for (;;) {
      const std::size_t first = next.fetch_add(batch, std::memory_order_relaxed);
      if (first >= map.count) return;
      for (std::size_t index = first; index < std::min(first + batch, map.count); ++index) {
        if (map.spaces[index]) sweep_chunk(map, index, poisons);
      }
    }
  };
  const auto in_use = std::count_if(map.spaces, map.spaces + map.count, std::identity());
  const bool is_shared = threads > 1 && static_cast<std::size_t>(in_use) >= worth_sharing;
  if (is_shared) world.offer(job, threads - 1);
  job(0);
  if (is_shared) world.withdraw();
}

// Those that a constructor gave up get no destructor, so they are freed ahead of the others.
void free_abandoned(Collector& collector, const ChunkMap& map, Survivors& result) noexcept {
  std::erase_if(collector.abandoned, [&](const void* object) {
    const Cell cell = map.locate(object);
    if (cell.is_marked()) return false;
    const auto [word, bit] = map.allocated_bit(cell);
    word &= ~bit;
    poison(cell.object, cell.space->cell_size);
    result.freed_bytes += cell.space->cell_size;
    return true;
  });
}

void file_chunks(Collector& collector, const ChunkMap& map, bool keep_quarantine,
                 Survivors& result) noexcept {
  ChunkStore& store = collector.chunks;
  store.clear_lists();
  for (std::size_t index = map.count; index-- > 0;) {
    Chunk& chunk = map.chunks[index];
    Space* space = map.spaces[index];
    if (!space) {
      store.file_empty(chunk);
      continue;
    }
    const std::size_t freed = std::size_t{chunk.died} * space->cell_size;
    space->live_objects += chunk.live;
    space->spare_cells += space->cells - chunk.live;
    result.freed_bytes += freed;
    if (!keep_quarantine && chunk.floor != 0) chunk.floor = 0;
    if (space->type.destroy && freed != 0) collector.finalizers.add(chunk, freed);
    if (!chunk.is_finalizing) store.file(chunk, chunk.live);
  }
  for (const auto& space : store.spaces()) {
    if (!space || space->live_objects == 0) continue;
    result.add(space->type, space->live_objects, space->live_objects * space->cell_size);
  }
}

void sweep_large(Collector& collector, Survivors& result) noexcept {
  LargeList all = std::exchange(collector.large_objects, {});
  while (LargeObject* large = all.pop()) {
    if (large->is_marked.load(std::memory_order_relaxed)) {
      large->is_marked.store(false, std::memory_order_relaxed);
      result.add(large->type, 1, large->bytes);
      collector.large_objects.push(*large);
    } else {
      result.freed_bytes += large->bytes;
      collector.finalizers.add(*large);
    }
  }
}

}  // namespace

Survivors sweep(Collector& collector, std::size_t threads, bool keep_quarantine) noexcept {
  const ChunkMap map = collector.chunks.used_map();
  Survivors result;
  free_abandoned(collector, map, result);
  sweep_chunks(collector.world, map, threads);
  file_chunks(collector, map, keep_quarantine, result);
  sweep_large(collector, result);
  return result;
}

}  // namespace weft::gc::detail
