#include "mark/marker.hpp"

#include <algorithm>
#include <array>

#include "mark/round.hpp"
#include "space/address_map.hpp"
#include "threads/back_off.hpp"

namespace weft::gc::detail {
namespace {

// A cell is traced at least one batch after it was prefetched, unless there is nothing else to do.
constexpr std::size_t prefetch_depth = 64;
constexpr std::size_t trace_batch = 32;

/// Cells on their way into the cache. An array for each field keeps a compiler from reading two
/// recent stores as one vector, which stalls the CPU for longer than marking takes.
class PrefetchQueue {
 public:
  void put(std::size_t position, const Cell& cell) noexcept {
    // For writing: the mark's line is as likely as not in another marker's cache.
    __builtin_prefetch(cell.mark.address(), 1);
    if (cell.space->trace) {
      __builtin_prefetch(cell.object);
      __builtin_prefetch(cell.object + cell.space->reach.load(std::memory_order_relaxed));
    }
    objects_[position % prefetch_depth] = cell.object;
    marks_[position % prefetch_depth] = cell.mark;
    spaces_[position % prefetch_depth] = cell.space;
  }

  Cell get(std::size_t position) const noexcept {
    const std::size_t index = position % prefetch_depth;
    return {objects_[index], marks_[index], spaces_[index]};
  }

 private:
  std::array<std::byte*, prefetch_depth> objects_;
  std::array<Mark, prefetch_depth> marks_;
  std::array<Space*, prefetch_depth> spaces_;
};

/// Finds how far into an object its pointers lie, within the two lines that are worth prefetching.
class ReachProbe final : public CollectorsTracer {
 public:
  static void sample(const Cell& cell) noexcept {
    constexpr std::uint32_t most_probes = 64;
    Space& space = *cell.space;
    if (space.probes.load(std::memory_order_relaxed) >= most_probes) return;
    space.probes.fetch_add(1, std::memory_order_relaxed);
    ReachProbe probe(cell);
    space.trace(cell.object, probe, space.type);
  }

 private:
  explicit ReachProbe(const Cell& cell) noexcept : cell_(cell) {}

  void* divert(const void* /*object*/, const void* field) override {
    Space& space = *cell_.space;
    const std::size_t offset = address_of(field) - address_of(cell_.object);
    if (offset < std::min<std::size_t>(space.cell_size, 2 * weft::detail::cache_line) &&
        offset > space.reach.load(std::memory_order_relaxed)) {
      space.reach.store(static_cast<std::uint32_t>(offset), std::memory_order_relaxed);
    }
    return nullptr;
  }

  const Cell& cell_;
};

}  // namespace

Marker::Marker(Round& round, std::size_t index, std::size_t stack_size)
    : round_(round),
      index_(index),
      pace_interval_(std::min<std::size_t>(256, stack_size)),
      stack_(std::make_unique_for_overwrite<const void*[]>(stack_size)),
      bottom_(stack_.get()) {
  top = bottom_;
  end = bottom_ + stack_size;
}

void Marker::run() noexcept {
  do {
    while (find_work()) trace_stack();
  } while (round_.termination.idle([this] { return round_.has_work_on_offer(); }, BackOff()));
}

void Marker::trace_stack() noexcept {
  is_tracing_ = true;
  if (round_.is_young()) {
    trace_stack_of<true>();
  } else {
    trace_stack_of<false>();
  }
  is_tracing_ = false;
  top = bottom_ = stack_.get();
}

// Two markers may both find a cell unmarked and both trace it, which does no harm.
template <bool IsYoung>
void Marker::trace_stack_of() noexcept {
  const ChunkMap chunks = round_.chunks;
  const Colour black = round_.storage.black;
  const bool greys_white = round_.storage.phase() == Phase::marking;
  PrefetchQueue queue;
  std::size_t head = 0;
  std::size_t tail = 0;
  while (top != bottom_ || head != tail) {
    const void** next = top;
    top -= std::min(static_cast<std::size_t>(top - bottom_), prefetch_depth - (tail - head));
    for (const void** const last = top; next != last;) {
      const void* pointer = *--next;
      if (!chunks.contains(pointer)) [[unlikely]] {
        mark_outside_chunks(pointer);
        ++since_pace_;
      } else if (const Cell cell = chunks.locate(pointer); cell.space) [[likely]] {
        queue.put(tail++, cell);
      }
    }
    const std::size_t count = std::min(tail - head, trace_batch);
    for (const std::size_t last = head + count; head != last; ++head) {
      const Cell cell = queue.get(head);
      const std::uint8_t seen = cell.mark.get();
      const Colour colour = seen & colour_bits;
      if (colour == black) continue;
      if (colour == 0) {
        // A pointer past the end of an array may lead to a free cell.
        if (!chunks.has(&Chunk::allocated, cell)) continue;
      } else if constexpr (IsYoung) {
        if (greys_white) mark_for_later(cell);
        continue;
      }
      cell.mark.set(black);
      if ((seen & awaited_flag) != 0) [[unlikely]] {
        round_.worklist->ephemerons.release(cell, *this);
      }
      if (const auto trace = cell.space->trace) trace(cell.object, *this, cell.space->type);
    }
    since_pace_ += count;
    if (since_pace_ >= pace_interval_) [[unlikely]] {
      pace(count != 0 ? queue.get(head - 1) : Cell{});
      if (!round_.slice->is_over()) continue;
      while (head != tail) mark_for_later(queue.get(head++));
      while (top != bottom_) mark_for_later(*--top);
    }
  }
}

void Marker::pace(const Cell& sample) noexcept {
  constexpr std::size_t paces_per_probe = 16;
  if (paces_++ % paces_per_probe == 0 && sample.space && sample.space->trace &&
      sample.mark.colour() == round_.storage.black) {
    ReachProbe::sample(sample);
  }
  spend(std::exchange(since_pace_, 0));
  if (round_.is_shared && deque_.looks_empty()) share();
}

void Marker::spend(std::size_t work) noexcept {
  work_done += work;
  round_.slice->spend(work);
  if (index_ == 0) round_.note_progress(work);
}

// The oldest pointers are nearest the roots, and so lead to the most work.
void Marker::share() noexcept {
  const void** const half = bottom_ + (top - bottom_) / 2;
  while (bottom_ != half && deque_.push(*bottom_)) ++bottom_;
}

bool Marker::take_batch(auto take) noexcept {
  for (std::size_t count = 0; count < prefetch_depth && top != end; ++count) {
    const void* object = take();
    if (!object) break;
    *top++ = object;
  }
  return top != bottom_;
}

bool Marker::find_work() noexcept {
  if (round_.slice->is_over()) {
    while (const void* object = deque_.pop()) mark_for_later(object);
    return false;
  }
  if (offers_work() && take_batch([this] { return deque_.pop(); })) return true;
  if (const auto slice = round_.worklist->backlog.take_slice()) {
    run_slice(*slice);
    return true;
  }
  const std::size_t count = round_.is_shared ? round_.most_markers : 1;
  for (std::size_t step = 1; step < count; ++step) {
    Marker& victim = *round_.markers[(index_ + step) % count];
    if (take_batch([&] { return victim.deque_.steal(); })) return true;
  }
  return false;
}

void* Marker::divert(const void* object, const void* /*field*/) {
  if (!object) return nullptr;
  if (!is_tracing_) {
    ++times_filled_;
    trace_stack();
  } else if (bottom_ != stack_.get()) {
    top = std::copy(bottom_, top, stack_.get());
    bottom_ = stack_.get();
  } else {
    mark_for_later(object);
    ++since_pace_;
    return nullptr;
  }
  *top++ = object;
  return nullptr;
}

void Marker::meet(EphemeronCore& ephemeron) {
  const Object key = round_.storage.find(ephemeron.key_address());
  const Colour colour = key ? key.mark.colour() : round_.storage.black;
  if (colour == round_.storage.black) return ephemeron.trace_value(*this);
  if (colour == 0 || !round_.is_young()) return found_ephemerons.push_back(&ephemeron);
  // The ephemeron may be black by now, so a white key has to last for this cycle.
  if (!round_.storage.is_condemned(colour)) Tracer::meet(ephemeron);
}

void Marker::mark_for_later(const void* object) noexcept {
  if (!round_.chunks.contains(object)) return mark_outside_chunks(object);
  if (const Cell cell = round_.chunks.locate(object); cell.space) mark_for_later(cell);
}

void Marker::mark_for_later(const Cell& cell) noexcept {
  const ChunkMap& chunks = round_.chunks;
  const Colour black = round_.storage.black;
  std::uint8_t seen = cell.mark.get();
  const Colour colour = seen & colour_bits;
  if (colour == black || (colour == 0 && !chunks.has(&Chunk::allocated, cell))) return;
  const bool is_left_to_steps = round_.is_young() && colour != 0;
  if (is_left_to_steps && round_.storage.phase() != Phase::marking) return;
  const bool is_grey = cell.space->trace || (seen & awaited_flag) != 0;
  // Not a store: another marker may be about to look for the flag that says it was written.
  while (!cell.mark.replace(seen, (seen & ~colour_bits) | black | (is_grey ? grey_flag : 0))) {
    if ((seen & colour_bits) == black) return;
  }
  if (!is_grey) return;
  // Pairs with the exchange in `trace_grey`: either that one sees the mark, or we ask for another.
  Worklist& later = is_left_to_steps ? round_.old : *round_.worklist;
  const std::size_t index = chunks.index_of(cell.object);
  if (!chunks.chunks[index].has_grey[later.number].exchange(true, std::memory_order_acq_rel)) {
    later.backlog.add({Backlog::Kind::grey_chunk, index, index + 1});
  }
}

// It may not push: the caller is reading the stack.
void Marker::mark_outside_chunks(const void* object) noexcept {
  Storage& storage = round_.storage;
  LargeObject* large = address_map::find(object).large;
  if (!large || &large->owner != &storage || large->is_dead) return;
  std::uint8_t seen = large->mark().get();
  const bool is_left_to_steps = round_.is_young() && (seen & colour_bits) != 0;
  if (is_left_to_steps && storage.phase() != Phase::marking) return;
  do {
    if ((seen & colour_bits) == storage.black) return;
  } while (!large->mark().replace(seen, storage.black));

  Worklist& later = is_left_to_steps ? round_.old : *round_.worklist;
  if ((seen & awaited_flag) != 0) later.backlog.add({Backlog::Kind::large_key, 0, 1, 1, large});
  if (&later == &round_.young && large->is_blank) {
    Round::add_cards(later, *large);
  } else if (large->type.trace) {
    Round::add_large(later, *large, Backlog::Kind::large_object);
  }
}

}  // namespace weft::gc::detail
