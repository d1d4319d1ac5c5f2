#include <weft/core/allocation_profile.hpp>
#include <weft/core/detail/compiler.hpp>
#include <weft/gc/detail/allocation.hpp>
#include <weft/gc/heap.hpp>

#include <chrono>
#include <cstring>
#include <mutex>
#include <new>
#include <optional>
#include <stdexcept>

#include "collector.hpp"
#include "space/address_map.hpp"
#include "space/poison.hpp"
#include "space/space_numbers.hpp"
#include "space/type_name.hpp"
#include "threads/back_off.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc::detail {
namespace {

void clear_as_needed(void* object, const TypeInfo& type, std::size_t bytes,
                     const CellAllocator& cells, Fill fill) noexcept {
  if (fill != Fill::anything && !CellAllocator::zeroes(type, cells.cell_size())) {
    std::memset(object, 0, bytes);
  }
}

/// One allocation that the fast path could not make.
class Request {
 public:
  Request(Collector& collector, TypeInfo& type, std::size_t bytes, Fill fill) noexcept
      : collector_(collector), budget_(collector.budget), type_(type), bytes_(bytes), fill_(fill) {}

  Allocation satisfy() {
    Attachment& thread = attachment();
    // Once only, so that a thread gets on even if collections come back to back.
    collector_.heap.safepoint();
    const std::uint32_t alerts = collector_.alerts.load(std::memory_order_relaxed);
    if ((alerts & due_alert) != 0)
      collector_.alerts.fetch_and(~due_alert, std::memory_order_relaxed);
    if ((alerts & (due_alert | cleanup_alert)) == 0 && is_small() && !collector_.settings.stress) {
      if (const Allocation made = from_own_cells(thread); made.object) return made;
    }
    if (bytes_ > collector_.settings.limit) throw std::bad_alloc();
    collector_.prepare_for(type_);

    // It may be a destructor's own garbage that holds the external memory.
    if (collector_.finalizers.is_in_destructor()) rule_ = Budget::Rule::nothing_else;
    budget_.add_growth(thread.take_growth());
    bool has_collected = false;
    if (collector_.settings.stress) {
      collector_.collect({CollectionCause::stress, CollectionKind::full});
      collector_.cleanup.run_all();
    } else {
      if (budget_.is_collection_due() || ((alerts & due_alert) != 0 && collector_.is_idle_due())) {
        has_collected = collect({CollectionCause::growth});
      }
      collector_.cleanup.run_portion();
    }
    return within_limit(has_collected);
  }

 private:
  bool is_small() const noexcept { return bytes_ <= largest_cell; }
  std::uint32_t space() const {
    return space_numbers::first_of(type_) + size_class_of(type_, bytes_).index;
  }

  // A destructor may have moved the task to another thread, so this is asked after each collection.
  Attachment& attachment() const {
    if (Attachment* thread = this_thread::running_in(collector_.threads)) return *thread;
    throw std::logic_error(this_thread::is_attached(collector_.threads)
                               ? "weft: allocation on a gc::Heap inside a gc::BlockingRegion"
                               : "weft: allocation on a gc::Heap by a thread that is not attached; "
                                 "hold a gc::Mutator, "
                                 "or add heap.plugin() to Config::plugins");
  }

  bool collect(const Wish& wish) {
    const bool was_full = collector_.collect(wish);
    // Now, since later pauses would hide what this one did.
    allocated_then_ = collector_.threads.allocated_bytes();
    freed_then_ = collector_.statistics.last_freed_bytes();
    return was_full;
  }

  std::size_t growth_since_collection() const noexcept {
    return std::max<std::size_t>(budget_.growth(),
                                 collector_.threads.allocated_bytes() - allocated_then_);
  }

  Allocation within_limit(bool has_collected) {
    const std::size_t worthwhile = collector_.settings.limit / 32;
    const bool is_in_destructor = rule_ == Budget::Rule::nothing_else;
    for (BackOff back_off;;) {
      const bool can_make_room = !is_in_destructor && collector_.finalizers.has_queue();
      if (!is_in_destructor) {
        rule_ = can_make_room ? Budget::Rule::external_and_doomed : Budget::Rule::external;
      }
      const bool is_room_coming = has_collected && awaits_destructors();
      if (const Allocation made = attempt(); made.object) return made;
      if (can_make_room) {
        collector_.cleanup.run_portion();
        continue;
      }
      if (is_room_coming) {
        const BlockingRegion waiting;
        back_off();
        continue;
      }
      // Unless other threads have used up the room that it made, one collection is all there is.
      if (has_collected && growth_since_collection() < worthwhile) break;
      collect({CollectionCause::limit, CollectionKind::full});
      collector_.cleanup.run_portion();
      has_collected = true;
      give_up_at_.reset();
      // Going on with so little would mean doing hardly anything but collect.
      if (!awaits_destructors() && !collection_left_room(worthwhile)) break;
    }
    if (is_external_over_limit()) collector_.alerts.fetch_or(due_alert);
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
    if (freed_then_ >= bytes || budget_.has_room(bytes)) return true;
    if (growth_since_collection() >= bytes) return true;  // and other threads have taken it
    const NoPause no_pause(collector_.threads);
    return is_small() && collector_.chunks.spare_bytes(space()) >= bytes;
  }

  bool counts_external() const noexcept {
    return rule_ != Budget::Rule::nothing_else && budget_.external() != 0;
  }
  bool is_external_over_limit() const noexcept { return counts_external() && !budget_.has_room(0); }

  Allocation attempt() {
    Attachment& thread = attachment();
    if (is_external_over_limit()) return {};
    if (!is_small()) return from_malloc(thread);
    if (const Allocation made = from_own_cells(thread); made.object) return made;
    const bool quarantine = collector_.settings.stress;
    const CellRequest request{space(), type_, size_class_of(type_, bytes_).cell_size, rule_};
    CellAllocator& cells = thread.allocators[request.space];
    const bool may_share = !quarantine && collector_.threads.count() > 1;
    if (!cells.restock(collector_.chunks, request, may_share, quarantine)) return {};
    stay_under_limit();
    return take_fresh(thread, cells);
  }

  Allocation from_own_cells(Attachment& thread) {
    collector_.roots.prepare(thread.cursors, strong);
    const std::uint32_t id = space();
    if (id >= thread.allocators.size()) thread.allocators.resize(id + 1);
    CellAllocator& cells = thread.allocators[id];
    if (cells.has_cell()) return take(thread, cells);
    if (cells.is_withholding()) return take_sample(thread, cells);
    if (cells.refill(thread.chunks, collector_.settings.stress)) return take_fresh(thread, cells);
    return {};
  }

  Allocation take(Attachment& thread, CellAllocator& cells) const noexcept {
    void* object = cells.take();
    unpoison(object, bytes_);
    clear_as_needed(object, type_, bytes_, cells, fill_);
    return thread.hand_out(object, cells.cell_size());
  }

  Allocation take_fresh(Attachment& thread, CellAllocator& cells) const noexcept {
    if (const std::size_t rate = weft::detail::bytes_per_allocation_sample()) {
      thread.sampler.look_at(cells, rate);
    }
    return cells.has_cell() ? take(thread, cells) : take_sample(thread, cells);
  }

  Allocation take_sample(Attachment& thread, CellAllocator& cells) const noexcept {
    cells.release_withheld();
    const Allocation made = take(thread, cells);
    if (const std::size_t rate = weft::detail::bytes_per_allocation_sample()) {
      sample(cells.cell_size(), rate);
      thread.sampler.look_at(cells, rate);
    }
    return made;
  }

  void sample(std::size_t size, std::size_t rate) const noexcept {
    try {
      weft::detail::sample_allocation(collector_.id, name_of(type_), size,
                                      Sampler::weight(size, rate));
    } catch (const std::bad_alloc&) {
      return;  // the profile can do without it
    }
  }

  Allocation from_malloc(Attachment& thread) {
    collector_.roots.prepare(thread.cursors, strong);
    const std::size_t least = LargeObject::block_size(type_, bytes_);
    // A dead object's block will do if it is a little too big.
    const std::size_t most = budget_.has_room(2 * least) ? least + least / 4 : least;
    if (!budget_.charge(most, rule_)) return {};
    LargeObject* large = collector_.large_store.create(type_, bytes_, most, fill_);
    const std::size_t size = large ? large->bytes : 0;
    budget_.refund(most - size);
    if (!large) return {};
    thread.large_objects.push(*large);
    stay_under_limit();
    const Allocation made = thread.hand_out(large->object, size);
    budget_.add_growth(thread.take_growth());  // now, so that a thread left short collects again
    const std::size_t rate = weft::detail::bytes_per_allocation_sample();
    if (rate != 0 && thread.sampler.picks(size, rate)) sample(size, rate);
    return made;
  }

  // The budget leaves out the free memory that is kept for reuse.
  void stay_under_limit() noexcept {
    const auto is_over = [this] {
      return collector_.committed_bytes() > collector_.settings.limit;
    };
    if (is_over()) collector_.large_store.trim(0);
    if (is_over()) collector_.chunks.trim(0);
  }

  Collector& collector_;
  Budget& budget_;
  TypeInfo& type_;
  std::size_t bytes_;
  Fill fill_;
  Budget::Rule rule_ = Budget::Rule::external;
  std::uint64_t allocated_then_ = 0;
  std::uint64_t freed_then_ = 0;
  std::optional<TimePoint> give_up_at_;
};

// Mostly it is only that a cursor has come to the end of a word of cells, or of a run of slots.
[[gnu::noinline]] Allocation allocate_slowly(Attachment* thread, std::size_t space,
                                             Collector& collector, TypeInfo& type,
                                             std::size_t bytes, Fill fill) {
  if (thread && &thread->threads == &collector.threads && space < thread->allocators.size() &&
      collector.alerts.load(std::memory_order_relaxed) == 0 && thread->cursors[strong].advance()) {
    CellAllocator& cells = thread->allocators[space];
    if (cells.has_cell() ||
        (!cells.is_withholding() && weft::detail::bytes_per_allocation_sample() == 0 &&
         cells.refill(thread->chunks, false))) {
      const Allocation made = thread->hand_out(cells.take(), cells.cell_size());
      clear_as_needed(made.object, type, bytes, cells, fill);
      return made;
    }
  }
  return Request(collector, type, bytes, fill).satisfy();
}

// The calling thread's allocator for the space, if nothing stands in the way of taking a cell.
[[gnu::always_inline]] inline CellAllocator* ready_allocator(
    Attachment* thread, const Collector& collector, const std::atomic<std::uint32_t>& alerts,
    std::size_t space) noexcept {
  if (!thread || &thread->threads != &collector.threads ||
      alerts.load(std::memory_order_relaxed) != 0 || space >= thread->allocators.size() ||
      !thread->allocators[space].has_cell() || !thread->cursors[strong].is_ready()) [[unlikely]] {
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
  return allocate_slowly(thread, space, collector, type, type.size, Fill::zeros);
}

WEFT_OPAQUE Allocation allocate_variable(Heap& heap, TypeInfo& type, std::size_t bytes, Fill fill) {
  Attachment* thread = *weft::detail::opaque(&current_attachment);
  Collector& collector = collector_of(heap);
  const std::uint32_t first = type.first_space.load(std::memory_order_relaxed);
  const std::uint32_t space =
      first != 0 && bytes <= largest_cell ? first + size_class_of(type, bytes).index : 0;
  if (CellAllocator* cells = ready_allocator(thread, collector, collector.alerts, space);
      cells && (fill == Fill::anything || CellAllocator::zeroes(type, cells->cell_size()))) {
    return thread->hand_out(cells->take(), cells->cell_size());
  }
  return allocate_slowly(thread, space, collector, type, bytes, fill);
}

void abandon(Heap& heap, void* object, std::size_t bytes) noexcept {
  Collector& collector = collector_of(heap);
  const std::lock_guard held(collector.roots.mutex);
  // The constructor may have left `this` where a marker will find it.
  std::memset(object, 0, bytes);
  if (LargeObject* large = address_map::find(object).large) {
    large->is_abandoned = true;
  } else if (collector.chunks.map().type_at(object).destroy) {
    collector.abandoned.push_back(object);
  }
}

std::size_t size_with_elements(std::size_t header, std::size_t count, std::size_t element) {
  constexpr std::size_t most_bytes = std::size_t{1} << 48;
  if (count > most_bytes / element) throw std::bad_array_new_length();
  return header + count * element;
}

}  // namespace weft::gc::detail
