#include "marker.hpp"

#include <algorithm>
#include <array>

#include "address_map.hpp"
#include "back_off.hpp"
#include "collector.hpp"
#include "marking.hpp"

namespace weft::gc::detail {
namespace {

// A cell is traced at least one batch after it was prefetched, unless there is nothing else to do.
constexpr std::size_t prefetch_depth = 64;
constexpr std::size_t trace_batch = 32;
constexpr std::size_t array_slice = 2048;

/// Cells on their way into the cache. An array for each field keeps a compiler from reading two
/// recent stores as one vector, which stalls the CPU for longer than marking takes.
class PrefetchQueue {
 public:
  void put(std::size_t position, const Cell& cell) noexcept {
    // For writing: the mark's line is as likely as not in another marker's cache.
    __builtin_prefetch(cell.mark, 1);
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
  std::array<std::uint8_t*, prefetch_depth> marks_;
  std::array<Space*, prefetch_depth> spaces_;
};

}  // namespace

/// Finds how far into an object its pointers lie, within the two lines that are worth prefetching.
class ReachProbe final : public Tracer {
 public:
  static void sample(const Cell& cell) noexcept {
    ReachProbe probe(cell);
    cell.space->trace(cell.object, probe);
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

Marker::Marker(Marking& marking, std::size_t index, std::size_t stack_size)
    : marking_(marking),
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
  } while (marking_.termination.idle([this] { return marking_.has_work_on_offer(); }, BackOff()));
}

void Marker::trace_stack() noexcept {
  const ChunkMap chunks = marking_.chunks;
  PrefetchQueue queue;
  std::size_t head = 0;
  std::size_t tail = 0;
  is_tracing_ = true;
  while (top != bottom_ || head != tail) {
    const void** next = top;
    top -= std::min(static_cast<std::size_t>(top - bottom_), prefetch_depth - (tail - head));
    for (const void** const last = top; next != last;) {
      const void* pointer = *--next;
      if (!chunks.contains(pointer)) [[unlikely]] {
        mark_outside_chunks(pointer);
      } else if (const Cell cell = chunks.locate(pointer); cell.space) [[likely]] {
        queue.put(tail++, cell);
      }
    }
    const std::size_t count = std::min(tail - head, trace_batch);
    for (const std::size_t last = head + count; head != last; ++head) {
      const Cell cell = queue.get(head);
      if (cell.is_marked()) continue;
      cell.set_mark();
      if (const auto trace = cell.space->trace) trace(cell.object, *this);
    }
    since_pace_ += count;
    if (since_pace_ >= pace_interval_) [[unlikely]] {
      pace(queue.get(head - 1));
    }
  }
  is_tracing_ = false;
  top = bottom_ = stack_.get();
}

void Marker::pace(const Cell& sample) noexcept {
  constexpr std::size_t paces_per_probe = 16;
  since_pace_ = 0;
  if (paces_++ % paces_per_probe == 0 && sample.space->trace) ReachProbe::sample(sample);
  if (index_ == 0) marking_.note_progress(pace_interval_);
  if (marking_.is_shared && deque_.looks_empty()) share();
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
  if (offers_work() && take_batch([this] { return deque_.pop(); })) return true;
  if (const auto slice = marking_.backlog.take_slice()) {
    run_slice(*slice);
    return true;
  }
  const std::size_t count = marking_.is_shared ? marking_.most_markers : 1;
  for (std::size_t step = 1; step < count; ++step) {
    Marker& victim = *marking_.markers[(index_ + step) % count];
    if (take_batch([&] { return victim.deque_.steal(); })) return true;
  }
  return false;
}

void Marker::run_slice(const Backlog::Range& slice) noexcept {
  RootSet& roots = marking_.collector.roots;
  switch (slice.kind) {
    case Backlog::Kind::root_blocks:
      for (std::size_t index = slice.begin; index < slice.end; ++index) {
        roots.table(strong).blocks()[index]->for_each(
            [this](const Slot&, const void* object) { push(object); });
      }
      break;
    case Backlog::Kind::root_sources:
      for (std::size_t index = slice.begin; index < slice.end; ++index) {
        RootSet::trace(*roots.sources()[index], *this);
      }
      break;
    case Backlog::Kind::large_object: {
      const auto& large = *static_cast<const LargeObject*>(slice.subject);
      if (large.type.trace_slice) {
        large.type.trace_slice(large.object, *this, slice.begin, slice.end);
      } else {
        large.type.trace(large.object, *this);
      }
      // Even if it held nothing new.
      if (index_ == 0) marking_.note_progress((slice.end - slice.begin) / 8);
      break;
    }
    case Backlog::Kind::overflowed_chunks:
      rescan(slice.begin);
      break;
  }
}

void* Marker::divert(const void* object, const void* /*field*/) {
  if (!object) return nullptr;
  if (!is_tracing_) {
    trace_stack();
  } else if (bottom_ != stack_.get()) {
    top = std::copy(bottom_, top, stack_.get());
    bottom_ = stack_.get();
  } else {
    mark_for_later(object);
    return nullptr;
  }
  *top++ = object;
  return nullptr;
}

void Marker::mark_for_later(const void* object) noexcept {
  const ChunkMap& chunks = marking_.chunks;
  if (!chunks.contains(object)) return mark_outside_chunks(object);
  const Cell cell = chunks.locate(object);
  if (!cell.space || cell.is_marked()) return;
  cell.set_mark();
  if (!cell.space->trace) return;
  // Pairs with the exchange in `rescan`: either that one sees the mark, or we ask for another.
  const std::size_t index = chunks.index_of(object);
  if (!chunks.chunks[index].needs_rescan.exchange(true, std::memory_order_acq_rel)) {
    marking_.backlog.add({Backlog::Kind::overflowed_chunks, index, index + 1});
  }
}

void Marker::rescan(std::size_t chunk) noexcept {
  const ChunkMap& chunks = marking_.chunks;
  chunks.chunks[chunk].needs_rescan.exchange(false, std::memory_order_acq_rel);
  const Space& space = *chunks.spaces[chunk];
  for (std::size_t number = 0; number < space.cells; ++number) {
    const Cell cell = chunks.cell(chunk, number);
    if (cell.is_marked()) space.trace(cell.object, *this);
  }
}

void Marker::mark_outside_chunks(const void* object) noexcept {
  LargeObject* large = address_map::find(object).large;
  if (!large || &large->owner != &marking_.collector) return;
  if (large->is_marked.load(std::memory_order_relaxed) ||
      large->is_marked.exchange(true, std::memory_order_relaxed) || !large->type.trace) {
    return;
  }
  const std::size_t length = large->type.length ? large->type.length(large->object) : 1;
  marking_.backlog.add({Backlog::Kind::large_object, 0, length, array_slice, large});
}

}  // namespace weft::gc::detail
