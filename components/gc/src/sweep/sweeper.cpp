#include "sweep/sweeper.hpp"

#include <weft/gc/detail/elements.hpp>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>

#include "space/poison.hpp"

namespace weft::gc::detail {
namespace {

// Turns 64 marks into a bit for each survivor. With `OnlyBlack` it clears the others' marks; a dead
// young object's is clear already.
template <bool OnlyBlack>
std::uint64_t surviving_cells(std::uint8_t* marks, Colour black) noexcept {
  static_assert(std::endian::native == std::endian::little);
  constexpr std::uint64_t gather_low_bits = 0x0102040810204080;
  std::array<std::uint64_t, word_bits / 8> eights;
  std::memcpy(eights.data(), marks, word_bits);
  std::uint64_t any = 0;
#pragma GCC unroll 8
  for (const std::uint64_t eight : eights) any |= eight;
  if (any == 0) return 0;

  std::uint64_t bits = 0;
#pragma GCC unroll 8
  for (std::size_t index = 0; index < eights.size(); ++index) {
    const std::uint64_t colours = OnlyBlack ? eights[index] ^ in_each_byte(black) : eights[index];
    const std::uint64_t nonzero = colours | colours >> 1;
    const std::uint64_t survives = (OnlyBlack ? ~nonzero : nonzero) & in_each_byte(1);
    bits |= (survives * gather_low_bits >> 56) << (8 * index);
    if constexpr (OnlyBlack) {
      const std::uint64_t kept = survives * black;
      std::memcpy(marks + 8 * index, &kept, sizeof kept);
    }
  }
  return bits;
}

template <bool OnlyBlack>
void sweep_chunk(const ChunkMap& map, Chunk& chunk, Colour black, bool poisons) noexcept {
  const std::size_t index = map.index_of(chunk);
  const Space& space = *map.spaces[index];
  std::size_t live = 0;
  std::size_t died = 0;
  for (std::size_t word = 0; word < space.words(); ++word) {
    const std::uint64_t objects = chunk.allocated[word];
    if (objects == 0) continue;
    const std::uint64_t kept =
        objects & surviving_cells<OnlyBlack>(map.marks_of(index) + word * word_bits, black);
    const std::uint64_t dead = objects & ~kept;
    live += count_bits(kept);
    if (dead == 0) continue;
    died += count_bits(dead);
    chunk.allocated[word] = kept;
    if (space.type.destroy) {
      chunk.doomed[word] |= dead;
    } else if (poisons) {
      for_each_run(dead, [&](std::size_t first, std::size_t count) {
        poison(map.cell(index, word * word_bits + first).object, count * space.cell_size);
      });
    }
  }
  chunk.live = static_cast<std::uint16_t>(live);
  chunk.died = static_cast<std::uint16_t>(died);
}

}  // namespace

void Sweeper::sweep(std::span<Chunk* const> chunks, Dead dead, std::size_t threads) noexcept {
  constexpr std::size_t batch = 32;
  constexpr std::size_t worth_sharing = 512;
  constexpr std::size_t worth_waking = 2048;
  struct Work {
    std::span<Chunk* const> chunks;
    decltype(&sweep_chunk<true>) sweep_one;
    std::atomic<std::size_t> next{0};
  } work{chunks, dead == Dead::young ? &sweep_chunk<false> : &sweep_chunk<true>};
  const World::Job job = [this, &work](std::size_t /*index*/) {
    const bool poisons = is_poisoning();
    for (;;) {
      const std::size_t first = work.next.fetch_add(batch, std::memory_order_relaxed);
      if (first >= work.chunks.size()) return;
      for (Chunk* chunk : slice_of(work.chunks, first, first + batch)) {
        work.sweep_one(storage_.chunks.map(), *chunk, storage_.black, poisons);
      }
    }
  };
  const bool is_shared = threads > 1 && chunks.size() >= worth_sharing;
  if (is_shared) world_.offer(job, threads - 1);
  if (is_shared && chunks.size() >= worth_waking) world_.wake_workers(threads - 1);
  job(0);
  if (is_shared) world_.withdraw();
}

void Sweeper::refile(Chunk& chunk) noexcept {
  const Space& space = storage_.chunks.map().space_of(chunk);
  const std::size_t freed = std::size_t{chunk.died} * space.cell_size;
  freed_bytes_ += freed;
  if (space.type.destroy && freed != 0) finalizers_.add(chunk, freed);
  storage_.chunks.refile(chunk);
}

void Sweeper::sweep(LargeObject& large) noexcept {
  const bool survives = large.mark().colour() == storage_.black;
  if (survives != large.is_counted) {
    large.is_counted = survives;
    Survivors::OfType& count = large_by_type_[&large.type];
    count = {&large.type, survives ? count.objects + 1 : count.objects - 1,
             survives ? count.bytes + large.bytes : count.bytes - large.bytes};
    if (large.type.references.lack_barrier && survives) storage_.unbarriered_large.insert(&large);
    if (large.type.references.lack_barrier && !survives) storage_.unbarriered_large.erase(&large);
  }
  if (survives) return storage_.old_large.push(large);
  // Its destructor may store in it, which the barrier must ignore.
  large.mark().set(0);
  large.is_blank = false;
  large.is_dead = true;
  freed_bytes_ += large.bytes;
  finalizers_.add(large);
}

void Sweeper::sweep_young_large() noexcept {
  LargeList young = std::exchange(storage_.young_large, {});
  while (LargeObject* large = young.pop()) {
    if (large->is_held) {
      storage_.young_large.push(*large);
    } else {
      sweep(*large);
    }
  }
}

// Those that a constructor gave up get no destructor, so they are freed ahead of the others.
void Sweeper::free_abandoned(Dead dead) noexcept {
  const ChunkMap& map = storage_.chunks.map();
  std::erase_if(storage_.abandoned, [&](const void* object) {
    const Cell cell = map.locate(object);
    const Colour colour = cell.mark.colour();
    if (dead == Dead::young ? colour != 0 : colour == storage_.black) return false;
    const std::size_t number = map.number_of(cell);
    map.chunk_of(cell).allocated[number / word_bits] &= ~(std::uint64_t{1} << number % word_bits);
    cell.mark.set(0);
    poison(cell.object, cell.space->cell_size);
    freed_bytes_ += cell.space->cell_size;
    return true;
  });
}

// A checkpoint's empty places are black only while they are swept. They must stay young, as old
// objects may be traced at any time.
void Sweeper::hold_untraced() noexcept {
  for (SlotBlock* block : roots_.table(untraced).blocks()) {
    block->for_each([this](const Slot&, const void* place) {
      const Object object = storage_.find(place);
      if (object.mark.colour() == storage_.black) return;
      held_.push_back(object);
      if (object.large) object.large->is_held = true;
      object.mark.set(storage_.black);
    });
  }
}

void Sweeper::release_untraced() noexcept {
  const ChunkMap& map = storage_.chunks.map();
  for (const Object& object : held_) {
    object.mark.set(0);
    if (object.large) {
      object.large->is_held = false;
    } else {
      storage_.chunks.note_young(map.chunks[map.index_of(object.address)]);
    }
  }
  held_.clear();
}

void Sweeper::sweep_young(std::size_t threads) noexcept {
  hold_untraced();
  free_abandoned(Dead::young);
  storage_.chunks.take_young(batch_);
  sweep(batch_, Dead::young, threads);
  for (Chunk* chunk : batch_) refile(*chunk);
  sweep_young_large();
  release_untraced();
}

void Sweeper::sweep_all(std::size_t threads, bool keep_quarantine) noexcept {
  hold_untraced();
  free_abandoned(Dead::not_black);
  const ChunkMap map = storage_.chunks.used_map();
  storage_.chunks.take_young(batch_);
  batch_.clear();
  for (std::size_t index = 0; index < map.count; ++index) {
    if (map.spaces[index]) batch_.push_back(&map.chunks[index]);
  }
  sweep(batch_, Dead::not_black, threads);
  storage_.chunks.forget_empty();
  for (std::size_t index = map.count; index-- > 0;) {
    Chunk& chunk = map.chunks[index];
    if (!map.spaces[index]) {
      storage_.chunks.file_empty(chunk);
      continue;
    }
    if (!keep_quarantine) chunk.floor = 0;
    refile(chunk);
  }
  unswept_chunks_ = 0;
  storage_.unswept_large.take_all(storage_.old_large);
  while (LargeObject* large = storage_.unswept_large.pop()) sweep(*large);
  sweep_young_large();
  release_untraced();
}

void Sweeper::begin_old() noexcept {
  unswept_chunks_ = storage_.chunks.used_map().count;
  storage_.unswept_large = std::exchange(storage_.old_large, {});
}

bool Sweeper::step_old(std::size_t threads, TimeSlice& slice) noexcept {
  constexpr std::size_t work_per_chunk = 16;
  const std::size_t most_chunks =
      std::clamp<std::size_t>(slice.least_work() / work_per_chunk, 1, 1024);
  const ChunkMap& map = storage_.chunks.map();
  hold_untraced();
  free_abandoned(Dead::not_black);
  while (unswept_chunks_ != 0 && !slice.is_over()) {
    batch_.clear();
    while (unswept_chunks_ != 0 && batch_.size() < most_chunks) {
      if (map.spaces[--unswept_chunks_]) batch_.push_back(&map.chunks[unswept_chunks_]);
    }
    sweep(batch_, Dead::not_black, threads);
    for (Chunk* chunk : batch_) refile(*chunk);
    slice.spend(batch_.size() * work_per_chunk);
  }
  while (storage_.unswept_large.front() && !slice.is_over()) {
    sweep(*storage_.unswept_large.pop());
    slice.spend(work_per_chunk);
  }
  release_untraced();
  return unswept_chunks_ == 0 && !storage_.unswept_large.front();
}

Survivors Sweeper::take_survivors() {
  Survivors result;
  result.freed_bytes = std::exchange(freed_bytes_, 0);
  const auto add = [&](const Survivors::OfType& count) {
    if (count.objects == 0) return;
    result.by_type.push_back(count);
    result.objects += count.objects;
    result.bytes += count.bytes;
    if (count.type->references.lack_barrier) result.unbarriered_bytes += count.bytes;
  };
  for (const auto& space : storage_.chunks.spaces()) {
    add({&space->type, space->live_objects, space->live_objects * space->cell_size});
  }
  for (const auto& [type, count] : large_by_type_) add(count);
  return result;
}

}  // namespace weft::gc::detail
