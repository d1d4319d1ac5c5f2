#include "mark/marking.hpp"

#include <algorithm>
#include <utility>

namespace weft::gc::detail {

using Kind = Backlog::Kind;

bool Marking::run(Worklist& worklist, std::size_t threads, TimeSlice& slice) noexcept {
  constexpr std::size_t ephemerons_per_slice = 256;
  for (const auto& marker : round_.markers) marker->forget_shared_objects();
  Ephemerons& ephemerons = worklist.ephemerons;
  for (;;) {
    round_.run(worklist, threads, slice);
    if (!worklist.backlog.looks_empty()) return false;
    if (ephemerons.found.empty()) return true;
    if (slice.is_over()) return false;
    ephemerons.sort(slice);
    worklist.backlog.add(
        {Kind::ready_ephemerons, 0, ephemerons.ready.size(), ephemerons_per_slice});
  }
}

void Marking::add_roots(Worklist& worklist, Kind kind, std::size_t blocks) noexcept {
  constexpr std::size_t blocks_per_slice = 4;
  worklist.backlog.add({kind, 0, blocks, blocks_per_slice});
}

void Marking::add_sources(Worklist& worklist) noexcept {
  constexpr std::size_t sources_per_slice = 8;
  worklist.backlog.add({Kind::root_sources, 0, round_.roots.sources().size(), sources_per_slice});
}

void Marking::add_old_holders() noexcept {
  Storage& storage = round_.storage;
  Worklist& young = round_.young;
  storage.take_written(round_.written_chunks);
  young.backlog.add({Kind::written_chunks, 0, round_.written_chunks.size(), 32});
  round_.unbarriered_chunks = storage.chunks.unbarriered();
  young.backlog.add({Kind::unbarriered_chunks, 0, round_.unbarriered_chunks.size(), 2});

  storage.take_written(written_large_);
  for (LargeObject* large : written_large_) {
    // A young one's cards matter only if it is reached.
    if (large->mark().colour() == 0 || large->type.references.lack_barrier) continue;
    if (large->cards.empty()) {
      Round::add_large(young, *large, Kind::large_object);
    } else {
      Round::add_cards(young, *large);
    }
  }
  for (LargeObject* large : storage.unbarriered_large) {
    if (storage.is_condemned(large->mark().colour())) continue;
    Round::add_large(young, *large, Kind::unbarriered_large);
  }
}

void Marking::mark_young(std::size_t threads) noexcept {
  RootSet& roots = round_.roots;
  add_roots(round_.young, Kind::touched_root_blocks, roots.table(strong).touched().size());
  add_sources(round_.young);
  add_old_holders();  // last, to be taken first, before young neighbours look old
  TimeSlice endless;
  run(round_.young, threads, endless);
  round_.young.ephemerons.expire(endless);
  SlotTable::expire_if(roots.table(weak).touched(), [this](const void* object) {
    const Mark mark = round_.storage.mark_at(object);
    return mark.address() && mark.colour() == 0;
  });
  for (const Strength strength : {strong, weak, untraced}) roots.table(strength).forget_touched();
}

void Marking::abandon_cycle() noexcept {
  Storage& storage = round_.storage;
  TimeSlice endless;
  // Threads have been told that these have expired.
  if (storage.phase() == Phase::clearing) step_clearing(endless);
  round_.old.ephemerons.abandon();
  while (const auto left = round_.old.backlog.take_whole()) {
    if (left->kind == Kind::grey_chunk) {
      storage.chunks.map().chunks[left->begin].has_grey[round_.old.number] = false;
    }
  }
  // The next colour is not yet in use. What flags there are would mislead a scan for grey cells.
  if (storage.phase() == Phase::marking) {
    const ChunkMap map = storage.chunks.used_map();
    for (std::size_t index = 0; index < map.count; ++index) {
      if (!map.spaces[index]) continue;
      for (std::uint8_t& mark : std::span(map.marks_of(index), map.spaces[index]->cells)) {
        mark &= colour_bits;
      }
    }
  }
  storage.enter(Phase::resting);
}

void Marking::mark_all(std::size_t threads) noexcept {
  Storage& storage = round_.storage;
  abandon_cycle();
  // Marking or sweeping an object clears its flags.
  storage.take_written(round_.written_chunks);
  storage.take_written(written_large_);
  for (LargeObject* large : written_large_) {
    std::ranges::fill(large->cards, 0);
    std::ranges::fill(large->groups, 0);
  }

  begin_old();
  add_sources(round_.old);
  TimeSlice endless;
  run(round_.old, threads, endless);
  step_clearing(endless);
}

void Marking::begin_old() noexcept {
  RootSet& roots = round_.roots;
  for (const Strength strength : {strong, weak, untraced}) {
    roots.table(strength).free_unused_blocks();
  }
  round_.storage.flip();
  add_roots(round_.old, Kind::root_blocks, roots.table(strong).blocks().size());
  cleared_weak_blocks_ = 0;
}

bool Marking::step_old(std::size_t threads, TimeSlice& slice) noexcept {
  return run(round_.old, threads, slice);
}

bool Marking::step_clearing(TimeSlice& slice) noexcept {
  const Storage& storage = round_.storage;
  const std::span<SlotBlock* const> blocks = round_.roots.table(weak).blocks();
  for (; cleared_weak_blocks_ < blocks.size(); ++cleared_weak_blocks_) {
    if (slice.is_over()) return false;
    SlotTable::expire_if(blocks.subspan(cleared_weak_blocks_, 1), [&](const void* object) {
      const Mark mark = storage.mark_at(object);
      // When a cycle is dropped there are young objects, which have yet to be judged.
      const bool is_judged = storage.phase() != Phase::clearing;
      return mark.address() && (mark.colour() == 0 ? is_judged : mark.colour() != storage.black);
    });
    slice.spend(SlotBlock::capacity);
  }
  return round_.old.ephemerons.expire(slice);
}

std::size_t Marking::take_work_done() noexcept {
  std::size_t total = 0;
  for (const auto& marker : round_.markers) total += std::exchange(marker->work_done, 0);
  return total;
}

std::size_t Marking::take_pointers_in_sources() noexcept {
  std::size_t total = 0;
  for (const auto& marker : round_.markers) total += std::exchange(marker->pointers_in_sources, 0);
  return total;
}

}  // namespace weft::gc::detail
