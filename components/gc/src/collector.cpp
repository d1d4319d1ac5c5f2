#include "collector.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/trace.hpp>
#include <weft/gc/detail/pause_guard.hpp>

#include <algorithm>
#include <optional>

#include "poison.hpp"
#include "sweeping.hpp"
#include "temporary_mutator.hpp"
#include "this_thread.hpp"
#include "verifier.hpp"

namespace weft::gc::detail {
namespace {

constinit std::atomic<std::uint64_t> last_heap_id{0};

// Pauses are in real time, even under a manual clock.
TimePoint real_time() noexcept { return std::chrono::steady_clock::now(); }

std::string joined(const std::vector<std::string>& threads) {
  std::string text;
  for (const std::string& thread : threads) text += (text.empty() ? "" : "; ") + thread;
  return text;
}

}  // namespace

Collector::Collector(Heap& owner, std::atomic<std::uint32_t>& owner_alerts,
                     const HeapOptions& options)
    : heap(owner), alerts(owner_alerts), settings(options), id_(++last_heap_id) {
  if (settings.stress || is_poisoning()) alerts.fetch_or(debug_alert);
}

void Collector::collect(CollectionCause cause) {
  // A task that is not attached can be for the pause, in which it does not wait.
  const void* thread = this_thread::attach(*this);
  const bool led = pause(cause);
  this_thread::detach(*this, thread);

  if (led) large_store.trim();  // what a whole cycle has had no use for
  finalizers.run_all();
  if (cause != CollectionCause::growth) large_store.trim();
  if (led) {
    const PauseGuard no_pause(*this);
    chunks.trim(budget.allowance() / 4 * 5);
  }
}

bool Collector::pause(CollectionCause cause) noexcept {
  const bool leads = world.try_stop();
  if (leads) {
    CollectionRecord record{
        .number = world.pauses_ended() + 1, .cause = cause, .started = real_time()};
    weft::detail::trace(TraceEvent::Kind::pause_begin, record.number);
    alerts.fetch_or(stop_alert, std::memory_order_relaxed);
    this_thread::step_aside();
    stopping_since_.store(record.started, std::memory_order_relaxed);
    await_threads();
    stopping_since_.store(never, std::memory_order_relaxed);
    mark_and_sweep(record);
    alerts.fetch_and(~stop_alert, std::memory_order_relaxed);
    world.resume();
    weft::detail::trace(TraceEvent::Kind::pause_end, record.number);
  } else {
    this_thread::step_aside();
  }
  this_thread::come_back();
  return leads;
}

void Collector::await_threads() noexcept {
  while (!world.await_stopped(settings.stall_report_after)) {
    // A thread that was let in after the last pause, and has had no CPU since, is not named.
    const std::vector<std::string> running = describe_running_threads();
    if (running.empty()) continue;
    weft::detail::report("a collection is waiting for " + joined(running) +
                         ". A long loop needs heap.safepoint(), and a blocking call a "
                         "gc::BlockingRegion");
    world.await_stopped(Duration::max());
  }
}

void Collector::mark_and_sweep(CollectionRecord& record) noexcept {
  const std::lock_guard held(roots.mutex);
  const TimePoint stopped = real_time();
  const std::size_t threads = std::min(retire_threads(), settings.markers);
  for (const Strength strength : {strong, weak, untraced}) {
    roots.table(strength).free_unused_blocks();
  }

  std::optional<Verifier> verifier;
  if (settings.verify) verifier.emplace(*this);
  record.markers = static_cast<std::uint32_t>(marking.run(threads));
  if (verifier) verifier->check_marks();
  marking.mark_untraced();
  roots.table(weak).expire_if([this](const void* object) { return !marking.is_marked(object); });
  const TimePoint marked = real_time();

  constexpr std::uint64_t longest_quarantine = 4096;
  const bool keep_quarantine =
      record.cause != CollectionCause::limit && record.number % longest_quarantine != 0;
  Survivors survivors = sweep(*this, threads, keep_quarantine);
  budget.begin_cycle(survivors.bytes);

  record.to_safepoint = stopped - record.started;
  record.mark = marked - stopped;
  record.sweep = real_time() - marked;
  record.live_bytes = survivors.bytes;
  record.freed_bytes = survivors.freed_bytes;
  statistics.record(record, std::move(survivors));
}

// Takes back what each thread holds, and returns how many there are.
std::size_t Collector::retire_threads() noexcept {
  const std::lock_guard held(threads_mutex_);
  for (Attachment* thread : threads_) {
    for (CellAllocator& allocator : thread->allocators) allocator.retire(settings.stress);
    large_objects.take_all(thread->large_objects);
    thread->take_growth();
  }
  return threads_.size();
}

void Collector::add_thread(Attachment& attachment) {
  const std::lock_guard held(threads_mutex_);
  threads_.push_back(&attachment);
}

void Collector::remove_thread(Attachment& attachment) noexcept {
  const std::lock_guard no_pause(roots.mutex);
  for (CellAllocator& allocator : attachment.allocators) {
    if (Chunk* chunk = allocator.retire(settings.stress)) chunks.put(*chunk);
  }
  large_objects.take_all(attachment.large_objects);
  budget.add_growth(attachment.take_growth());
  roots.release(attachment.cursors);

  const std::lock_guard held(threads_mutex_);
  allocated_by_past_threads_ += attachment.allocated.load(std::memory_order_relaxed);
  std::erase(threads_, &attachment);
}

bool Collector::has_threads() const noexcept {
  const std::lock_guard held(threads_mutex_);
  return !threads_.empty();
}

void Collector::shut_down() noexcept {
  if (const std::lock_guard held(threads_mutex_); !threads_.empty()) {
    weft::detail::fatal("a gc::Heap was destroyed while " +
                        describe_thread(threads_.front()->thread) +
                        " was attached; it must outlive each Mutator and scheduler that uses it");
  }
  const TemporaryMutator mutator(heap);
  // Destructors may make more objects.
  HeapSnapshot now;
  do {
    roots.drop_all();
    collect(CollectionCause::request);
    now = snapshot(false);
  } while (now.allocated_bytes != now.freed_bytes);
  roots.drop_all();
}

std::vector<std::string> Collector::describe_running_threads() const {
  std::vector<TaskId> running;
  {
    const std::lock_guard held(threads_mutex_);
    for (const Attachment* thread : threads_) {
      if (thread->is_running.load(std::memory_order_relaxed)) running.push_back(thread->thread);
    }
  }
  std::vector<std::string> descriptions(running.size());
  std::ranges::transform(running, descriptions.begin(), describe_thread);
  return descriptions;
}

HeapSnapshot Collector::snapshot(bool with_census) const {
  HeapSnapshot out;
  out.id = id_;
  statistics.fill(out);
  out.committed_bytes = committed_bytes();
  out.external_bytes = budget.external();
  out.limit_bytes = settings.limit;
  {
    const std::lock_guard held(threads_mutex_);
    out.attached_threads = threads_.size();
    out.allocated_bytes = allocated_by_past_threads_;
    for (const Attachment* thread : threads_) {
      out.allocated_bytes += thread->allocated.load(std::memory_order_relaxed);
    }
  }
  if (const TimePoint since = stopping_since_.load(std::memory_order_relaxed); since != never) {
    out.stopping_for = real_time() - since;
    out.not_stopped = describe_running_threads();
  }
  if (with_census) out.census = statistics.census();
  return out;
}

void Collector::add_heaps(bool with_census, std::vector<HeapSnapshot>& out) {
  out.push_back(snapshot(with_census));
}

}  // namespace weft::gc::detail
