#include <weft/core/detail/compiler.hpp>
#include <weft/gc/detail/allocation.hpp>
#include <weft/gc/detail/pause_guard.hpp>
#include <weft/gc/heap.hpp>

#include <chrono>
#include <cstring>
#include <mutex>
#include <new>
#include <optional>
#include <stdexcept>

#include "address_map.hpp"
#include "back_off.hpp"
#include "collector.hpp"
#include "poison.hpp"
#include "this_thread.hpp"

namespace weft::gc::detail {
namespace {

std::uint32_t first_space_of(TypeInfo& type) {
  static constinit std::atomic<std::uint32_t> next_space{1};
  std::uint32_t first = type.first_space.load(std::memory_order_relaxed);
  if (first != 0) return first;
  const std::uint32_t fresh = next_space.fetch_add(type.is_variable_size ? size_classes : 1);
  return type.first_space.compare_exchange_strong(first, fresh) ? fresh : first;
}

/// One allocation that the fast path could not make.
class Request {
 public:
  Request(Collector& collector, TypeInfo& type, std::size_t bytes) noexcept
      : collector_(collector), budget_(collector.budget), type_(type), bytes_(bytes) {}

  Allocation satisfy() {
    Attachment& thread = attachment();
    // Once only, so that a thread gets on even if collections come back to back.
    collector_.heap.safepoint();
    const bool is_external_due =
        (collector_.alerts.load(std::memory_order_relaxed) & external_alert) != 0;
    if (is_external_due) {
      collector_.alerts.fetch_and(~external_alert, std::memory_order_relaxed);
    } else if (is_small() && !collector_.settings.stress) {
      if (const Allocation made = from_own_chunk(thread); made.object) return made;
    }
    if (bytes_ > collector_.settings.limit) throw std::bad_alloc();

    // It may be a destructor's own garbage that holds the external memory.
    if (collector_.finalizers.is_in_destructor()) external_ = Budget::External::excused;
    budget_.add_growth(thread.take_growth());
    bool has_collected = false;
    if (collector_.settings.stress) {
      collector_.collect(CollectionCause::stress);
    } else if (budget_.is_collection_due()) {
      collector_.collect(CollectionCause::growth);
      has_collected = true;
    } else {
      collector_.finalizers.run_some();  // so that they keep up with many allocating threads
    }
    return within_limit(has_collected);
  }

 private:
  bool is_small() const noexcept { return bytes_ <= largest_cell; }
  std::uint32_t space() const { return first_space_of(type_) + size_class_of(type_, bytes_).index; }

  // A destructor may have moved the task to another thread, so this is asked after each collection.
  Attachment& attachment() const {
    if (Attachment* thread = this_thread::running_in(collector_)) return *thread;
    throw std::logic_error(this_thread::is_attached(collector_)
                               ? "weft: allocation on a gc::Heap inside a gc::BlockingRegion"
                               : "weft: allocation on a gc::Heap by a thread that is not attached; "
                                 "hold a gc::Mutator, "
                                 "or add heap.plugin() to Config::plugins");
  }

  Allocation within_limit(bool has_collected) {
    const std::size_t worthwhile = collector_.settings.limit / 32;
    for (BackOff back_off;;) {
      const bool is_room_coming = has_collected && awaits_destructors();
      if (const Allocation made = attempt(); made.object) return made;
      if (is_room_coming) {
        const BlockingRegion waiting;
        back_off();
        continue;
      }
      // Unless other threads have used up the room that it made, one collection is all there is.
      if (has_collected && budget_.growth() < worthwhile) break;
      collector_.collect(CollectionCause::limit);
      has_collected = true;
      give_up_at_.reset();
      // Going on with so little would mean doing hardly anything but collect.
      if (!awaits_destructors() && !collection_left_room(worthwhile)) break;
    }
    if (is_external_over_limit()) collector_.alerts.fetch_or(external_alert);
    throw std::bad_alloc();
  }

  // Garbage gives its external memory back in its destructors, which other threads may have taken
  // on. Those may wait for anything, this thread included, so the wait for them has an end.
  bool awaits_destructors() noexcept {
    constexpr std::chrono::seconds patience(1);
    if (!counts_external() || !budget_.has_doomed()) return false;
    const TimePoint now = std::chrono::steady_clock::now();
    if (!give_up_at_) give_up_at_ = now + patience;
    return now < *give_up_at_;
  }

  bool collection_left_room(std::size_t bytes) {
    if (collector_.statistics.last_freed_bytes() >= bytes || budget_.has_room(bytes)) return true;
    if (budget_.growth() >= bytes) return true;  // and other threads have taken it
    const PauseGuard no_pause(collector_);
    return is_small() && collector_.chunks.spare_bytes(space()) >= bytes;
  }

  bool counts_external() const noexcept {
    return external_ == Budget::External::counted && budget_.external() != 0;
  }
  bool is_external_over_limit() const noexcept { return counts_external() && !budget_.has_room(0); }

  Allocation attempt() {
    Attachment& thread = attachment();
    if (is_external_over_limit()) return {};
    if (!is_small()) return from_malloc(thread);
    for (;;) {
      if (const Allocation made = from_own_chunk(thread); made.object) return made;
      Chunk* chunk =
          collector_.chunks.take(space(), type_, size_class_of(type_, bytes_).cell_size, external_);
      if (!chunk) return {};
      thread.allocators[space()].adopt(*chunk, thread.chunks);
      stay_under_limit();
    }
  }

  Allocation from_own_chunk(Attachment& thread) {
    collector_.roots.prepare(thread.cursors, strong);
    const std::uint32_t id = space();
    if (id >= thread.allocators.size()) thread.allocators.resize(id + 1);
    CellAllocator& cells = thread.allocators[id];
    if (!cells.has_cell() && !cells.refill(thread.chunks, collector_.settings.stress)) return {};
    void* object = cells.take();
    unpoison(object, bytes_);
    return thread.hand_out(object, cells.cell_size());
  }

  Allocation from_malloc(Attachment& thread) {
    collector_.roots.prepare(thread.cursors, strong);
    const std::size_t size = LargeObject::block_size(type_, bytes_);
    if (!budget_.charge(size, external_)) return {};
    LargeObject* large = collector_.large_store.create(type_, bytes_);
    if (!large) {
      budget_.refund(size);
      return {};
    }
    thread.large_objects.push(*large);
    stay_under_limit();
    const Allocation made = thread.hand_out(large->object, size);
    budget_.add_growth(thread.take_growth());  // now, so that a thread left short collects again
    return made;
  }

  // The budget leaves out the free memory that is kept for reuse.
  void stay_under_limit() noexcept {
    const auto is_over = [this] {
      return collector_.committed_bytes() > collector_.settings.limit;
    };
    if (is_over()) collector_.large_store.trim();
    if (is_over()) collector_.chunks.trim(0);
  }

  Collector& collector_;
  Budget& budget_;
  TypeInfo& type_;
  std::size_t bytes_;
  Budget::External external_ = Budget::External::counted;
  std::optional<TimePoint> give_up_at_;
};

[[gnu::noinline]] Allocation allocate_slowly(Collector& collector, TypeInfo& type,
                                             std::size_t bytes) {
  return Request(collector, type, bytes).satisfy();
}

// The calling thread's allocator for the space, if nothing stands in the way of taking a cell.
[[gnu::always_inline]] inline CellAllocator* ready_allocator(
    Attachment* thread, const Collector& collector, const std::atomic<std::uint32_t>& alerts,
    std::size_t space) noexcept {
  if (!thread || &thread->collector != &collector || alerts.load(std::memory_order_relaxed) != 0 ||
      space >= thread->allocators.size() || !thread->allocators[space].has_cell() ||
      !thread->cursors[strong].is_ready()) [[unlikely]] {
    return nullptr;
  }
  return &thread->allocators[space];
}

}  // namespace

WEFT_OPAQUE Allocation allocate(Heap& heap, TypeInfo& type) {
  Attachment* thread = *weft::detail::opaque(&current_attachment);
  Collector& collector = collector_of(heap);
  // Space 0, which a large or new type has, is never ready.
  const std::uint32_t space = type.first_space.load(std::memory_order_relaxed);
  if (CellAllocator* cells = ready_allocator(thread, collector, heap.alerts_, space)) {
    return thread->hand_out(cells->take(), cells->cell_size());
  }
  return allocate_slowly(collector, type, type.size);
}

WEFT_OPAQUE Allocation allocate_variable(Heap& heap, TypeInfo& type, std::size_t bytes) {
  Attachment* thread = *weft::detail::opaque(&current_attachment);
  Collector& collector = collector_of(heap);
  const std::uint32_t first = type.first_space.load(std::memory_order_relaxed);
  if (first != 0 && bytes <= largest_cell) {
    const std::uint32_t space = first + size_class_of(type, bytes).index;
    if (CellAllocator* cells = ready_allocator(thread, collector, collector.alerts, space)) {
      return thread->hand_out(cells->take(), cells->cell_size());
    }
  }
  return allocate_slowly(collector, type, bytes);
}

void abandon(Heap& heap, void* object, std::size_t bytes) noexcept {
  Collector& collector = collector_of(heap);
  const std::lock_guard held(collector.roots.mutex);
  // The constructor may have left `this` where a marker will find it.
  std::memset(object, 0, bytes);
  if (LargeObject* large = address_map::find(object).large) {
    large->is_abandoned = true;
  } else if (collector.chunks.map().locate(object).space->type.destroy) {
    collector.abandoned.push_back(object);
  }
}

std::size_t size_with_elements(std::size_t header, std::size_t count, std::size_t element) {
  constexpr std::size_t most_bytes = std::size_t{1} << 48;
  if (count > most_bytes / element) throw std::bad_array_new_length();
  return header + count * element;
}

}  // namespace weft::gc::detail
