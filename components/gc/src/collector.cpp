#include "collector.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/trace.hpp>

#include <algorithm>
#include <new>
#include <thread>

#include "mark/path_search.hpp"
#include "space/poison.hpp"
#include "temporary_mutator.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc::detail {
namespace {

constinit std::atomic<std::uint64_t> last_heap_id{0};

std::string joined(const std::vector<std::string>& threads) {
  std::string text;
  for (const std::string& thread : threads) text += (text.empty() ? "" : "; ") + thread;
  return text;
}

}  // namespace

Collector::Collector(Heap& owner, std::atomic<std::uint32_t>& owner_alerts, const Settings& chosen)
    : Storage({chosen.limit, chosen.growth_percent, chosen.min_growth}, owner_alerts,
              chosen.verify || chosen.stress),
      heap(owner),
      settings(chosen),
      id(++last_heap_id) {
  if (settings.stress || is_poisoning()) alerts.fetch_or(debug_alert);
}

void Collector::prepare_for(const TypeInfo& type) {
  idle_watch_.arm();
  if (!type.references.opt_in || type.references.lack_barrier ||
      has_opted_in_.load(std::memory_order_relaxed)) {
    return;
  }
  claim_barrier_window();
  const std::lock_guard held(roots.mutex);
  if (!has_opted_in_.exchange(true, std::memory_order_relaxed)) cycle_.opt_in();
}

bool Collector::collect(const Wish& wish) {
  // A task that is not attached can be for the pause, in which it does not wait.
  const void* thread = this_thread::attach(threads);
  const std::uint64_t fulls_before = fulls_.load(std::memory_order_relaxed);
  bool has_led = false;
  bool was_full = false;
  do {
    if (wish.kind == CollectionKind::full) full_wanted_for_ = static_cast<int>(wish.cause);
    has_led = pause(wish, Duration::max());
    was_full = fulls_.load(std::memory_order_relaxed) != fulls_before;
  } while (wish.kind && !has_led && !was_full);
  this_thread::detach(threads, thread);
  return was_full;
}

bool Collector::pause(Wish wish, Duration patience) noexcept {
  World& world = threads.world;
  bool leads = world.try_stop();
  if (leads) {
    CollectionRecord record{.number = world.collections() + 1, .started = real_time()};
    weft::detail::trace(TraceEvent::Kind::pause_begin, record.number);
    leads = await_threads(patience);
    if (leads) {
      collect_stopped(wish, record);
    } else {
      statistics.record_cleanup(real_time() - record.started);  // it has held up those that stopped
    }
    resume();
    weft::detail::trace(TraceEvent::Kind::pause_end, record.number);
  } else {
    this_thread::step_aside();
  }
  this_thread::come_back();
  return leads;
}

bool Collector::await_threads(Duration patience) noexcept {
  World& world = threads.world;
  alerts.fetch_or(stop_alert, std::memory_order_relaxed);
  this_thread::step_aside();
  if (patience != Duration::max()) return world.await_stopped(patience);

  stopping_since_.store(real_time(), std::memory_order_relaxed);
  while (!world.await_stopped(settings.stall_report_after)) {
    // A thread that was let in after the last pause, and has had no CPU since, is not named.
    const std::vector<std::string> running = threads.describe(true);
    if (running.empty()) continue;
    weft::detail::report("a collection is waiting for " + joined(running) +
                         ". A long loop needs heap.safepoint(), and a blocking call a "
                         "gc::BlockingRegion");
    world.await_stopped(Duration::max());
  }
  stopping_since_.store(never, std::memory_order_relaxed);
  return true;
}

void Collector::resume() noexcept {
  alerts.fetch_and(~stop_alert, std::memory_order_relaxed);
  threads.world.resume();
}

void Collector::collect_stopped(Wish wish, CollectionRecord& record) noexcept {
  const std::lock_guard held(roots.mutex);
  if (const int cause = full_wanted_for_.exchange(-1);
      cause >= 0 && wish.kind != CollectionKind::full) {
    wish = {static_cast<CollectionCause>(cause), CollectionKind::full};
  }
  record.cause = wish.cause;
  record.is_idle = !wish.kind && is_idle_due_.load(std::memory_order_relaxed);
  const bool has_fallen_behind = finalizers.has_queue();

  // A cycle that began earlier may have marked what has died since.
  if (record.is_idle && phase() == Phase::resting) has_idle_cycle_begun_ = true;

  Survivors survivors = cycle_.collect(record, wish.kind);

  if (record.kind == CollectionKind::full) fulls_.fetch_add(1, std::memory_order_relaxed);
  if (record.kind == CollectionKind::full || record.ends_cycle) {
    cycles_.fetch_add(1, std::memory_order_relaxed);
    const bool is_fresh =
        std::exchange(has_idle_cycle_begun_, false) || record.kind == CollectionKind::full;
    const bool is_idle = is_fresh && is_idle_due_.exchange(false, std::memory_order_relaxed);
    cleanup.keep_spare(is_idle ? settings.min_growth : budget.allowance() / 4 * 5);
  }
  // Few allocations are coming to do it, or too few have.
  if (record.is_idle || has_fallen_behind) cleanup.hurry();
  statistics.record(record, std::move(survivors));
  threads.world.count_collection();
}

bool Collector::is_worth_watching() const noexcept {
  constexpr std::size_t worth_watching = std::size_t{32} << 20;
  return committed_bytes() + budget.external() > worth_watching;
}

// At this rate the next collection would be minutes away.
bool Collector::is_quiet(Duration time) noexcept {
  const auto per_second =
      static_cast<double>(std::max<std::size_t>(budget.allowance() / 128, 1 << 20));
  const std::uint64_t allocated = threads.allocated_bytes();
  const std::uint64_t since = allocated - std::exchange(allocated_when_watched_, allocated);
  return static_cast<double>(since) <= per_second * std::chrono::duration<double>(time).count();
}

// A thread may be blocked without having said so, which is harmless while nobody allocates. So this
// waits only briefly, and otherwise leaves the pause to the next allocation.
Collector::Progress Collector::collect_idly(bool begins) noexcept {
  if (begins) is_idle_due_.store(true, std::memory_order_relaxed);
  if (is_idle_due_.load(std::memory_order_relaxed)) {
    if (!pause({CollectionCause::growth}, std::chrono::milliseconds(1))) {
      alerts.fetch_or(due_alert, std::memory_order_relaxed);
      return Progress::none;
    }
    if (is_idle_due_.load(std::memory_order_relaxed)) return Progress::some;
  }
  cleanup.run_without_destructors();
  return Progress::done;
}

void Collector::shut_down() noexcept {
  stop_watching();
  if (const std::vector<std::string> attached = threads.describe(false); !attached.empty()) {
    weft::detail::fatal("a gc::Heap was destroyed while " + attached.front() +
                        " was attached; it must outlive each Mutator and scheduler that uses it");
  }
  const TemporaryMutator mutator(heap);
  // Destructors may make more objects.
  HeapSnapshot now;
  do {
    roots.drop_all();
    heap.collect();
    now = snapshot(false);
  } while (now.allocated_bytes != now.freed_bytes);
  roots.drop_all();
}

HeapSnapshot Collector::snapshot(bool with_census) const {
  HeapSnapshot out;
  out.id = id;
  statistics.fill(out);
  out.committed_bytes = committed_bytes();
  out.external_bytes = budget.external();
  out.limit_bytes = settings.limit;
  out.attached_threads = threads.count();
  out.allocated_bytes = threads.allocated_bytes();
  if (const TimePoint since = stopping_since_.load(std::memory_order_relaxed); since != never) {
    out.stopping_for = real_time() - since;
    out.not_stopped = threads.describe(true);
  }
  if (with_census) out.census = statistics.census();
  return out;
}

void Collector::add_heaps(bool with_census, std::vector<HeapSnapshot>& out) {
  out.push_back(snapshot(with_census));
}

void Collector::add_root_paths(const RootPathQuery& query, std::vector<HeapPaths>& out) {
  HeapPaths& answer = out.emplace_back(HeapPaths{.heap = id});
  const auto give_up = [&] {
    const std::string running = joined(threads.describe(true));
    answer.error = "the heap's threads did not stop in time" +
                   (running.empty() ? "" : ": it waits for " + running);
  };
  const TimePoint deadline = deadline_after(real_time(), query.patience);
  this_thread::step_aside();
  bool leads = threads.world.try_stop();
  for (; !leads && real_time() < deadline; leads = threads.world.try_stop()) {
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  const TimePoint began = real_time();
  if (leads && await_threads(std::max(deadline - began, Duration::zero()))) {
    const std::lock_guard held(roots.mutex);
    threads.retire_all(true);
    try {
      find_paths(*this, roots, query, answer);
    } catch (const std::bad_alloc&) {
      answer = {.heap = id, .error = "there is no memory for the search"};
    }
  } else {
    give_up();
  }
  if (leads) {
    resume();
    answer.pause = real_time() - began;
  }
  this_thread::come_back();
}

}  // namespace weft::gc::detail
