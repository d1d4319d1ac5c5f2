// What a worker does when it has no task: poll, watch the others for a moment, and sleep.

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/elastic_pool.hpp>
#include <weft/core/detail/fork.hpp>
#include <weft/core/manual_clock.hpp>

#include "platform/system.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

// Each look at a busy worker takes a cache line away from it, and each poll may be a system call.
constexpr Duration look_interval = StealPolicy::patience_with_coarse;
constexpr Duration poll_interval = std::chrono::microseconds(4);
// A pool's job may be all that keeps the deterministic mode from a verdict, and ends unannounced.
constexpr Duration deadlock_look_interval = std::chrono::milliseconds(10);

TimePoint real_now() noexcept { return std::chrono::steady_clock::now(); }

}  // namespace

TaskRecord* Worker::await_task() noexcept {
  if (was_forked()) fatal(forked_message);
  if (should_leave()) return nullptr;
  poll();
  TaskRecord* task = picker.has_work() ? picker.pick() : nullptr;
  if (!task) {
    shared.idle.store(true, std::memory_order_relaxed);
    pool.host.announce_if_drained();
    shared.busy.stop(real_now());
    // A spare's poll could put tasks in queues that it is about to leave.
    if (!shared.is_spare) {
      linger_for_submitted_jobs([this] {
        shared.poll_drivers();
        return picker.has_work();
      });
    }
    task = shared.is_spare ? await_duty() : search();
    set_searching(false);
    clock_.skip(*thread_);
    shared.busy.start(pool.config.clock ? real_now() : clock_.last_read());
    picker.stealing.end_search(clock_.last_read());
    shared.idle.store(false, std::memory_order_relaxed);
    // It may have been woken for a shared task, and have taken one of its own instead.
    if (task && pool.queues.has_work()) pool.wake_any();
  }
  if (task && shared.has_backlog()) look_for_thief();
  return task;
}

TaskRecord* Worker::search() noexcept {
  if (pool.is_threaded()) {
    picker.review_offer(clock_.last_lap(*thread_));
    picker.begin_search(clock_.last_read());
  }
  while (!should_leave()) {
    watch_others();
    if (!picker.has_work()) {
      left_drained_ = !pool.is_threaded() && pool.host.is_drained();
      if (left_drained_ || (pool.queues.seeded && !skip_time())) return nullptr;
      set_searching(false);
      picker.shrink_queues();
      picker.note_sleep();
      sleep();
      run_hooks();
    }
    if (TaskRecord* task = picker.has_work() ? picker.pick() : nullptr) return task;
  }
  return nullptr;
}

// A spare steals nothing, and nothing is sent to it. It gives up its duty and waits for the
// monitor, which signals after giving it another.
TaskRecord* Worker::await_duty() noexcept {
  for (;;) {
    shared.duty = Duty::none;
    while (shared.duty == Duty::none && !should_leave()) block_until(never);
    if (should_leave()) return nullptr;
    take_up_duty();
    run_hooks();
    if (TaskRecord* task = picker.pick()) return task;
  }
}

// The monitor, and the spares for woken tasks, must get ahead of those that compute.
void Worker::take_up_duty() noexcept {
  const bool wanted = shared.duty != Duty::all;
  if (std::exchange(wakes_promptly_, wanted) != wanted) ask_for_prompt_wakes(wanted);
}

// Returns once there is work here, or it is time to sleep.
void Worker::watch_others() noexcept {
  if (picker.has_work() || !pool.has_worker_to_watch()) return;
  set_searching(true);
  const TimePoint start = real_now();
  for (TimePoint now = start, next_poll = start + poll_interval; !steal(now);) {
    const Duration limit =
        pool.has_worker_to_watch() ? picker.stealing.search_time() : StealPolicy::shortest_search;
    if (now - start >= limit) return;
    for (const TimePoint next_look = now + look_interval; now < next_look; now = real_now()) {
      if (picker.has_work()) return;
      cpu_relax();
    }
    if (now < next_poll) continue;
    next_poll = now + poll_interval;
    run_hooks();
    shared.poll_drivers();
  }
}

bool Worker::steal(TimePoint now) noexcept {
  const auto first = thread_->next_random(static_cast<std::uint32_t>(pool.workers().size()));
  if (picker.steal(now, first) == 0) return false;
  // The victim may have more than two can do.
  set_searching(false);
  look_for_thief();
  return true;
}

void Worker::sleep() noexcept {
  TimePoint wake_at = leave_at_;
  if (pool.housekeeping.has_chores_for(shared.index)) wake_at = std::min(wake_at, do_chores());
  if (pool.queues.seeded) wake_at = std::min(wake_at, real_now() + deadlock_look_interval);
  const auto block = [&] {
    TimePoint deadline = next_deadline();
    if (const ManualClock* clock = pool.config.clock) {
      deadline = deadline <= clock->now() ? TimePoint() : never;
    }
    block_until(std::min(wake_at, deadline));
  };
  searching_ = pool.idle.sleep(
      shared.index, searching_, [&] { return picker.has_work() || should_leave(); }, block,
      [&] { pool.monitor_parker.unpark(); });
  if (pool.queues.has_many_numa_nodes()) shared.numa_node = current_numa_node();
  for (Driver* driver : shared.drivers) {
    if (driver != shared.sleeps_in || !picker.has_work()) driver->poll();
  }
}

void Worker::block_until(TimePoint deadline) noexcept {
  shared.counters.sleeps.add_alone();
  for (const auto& hooks : hooks_) hooks->going_idle();
  if (const Sleeping unsampled; shared.sleeps_in) {
    shared.sleeps_in->sleep_until(deadline);
  } else {
    shared.parker.park_until(deadline);
  }
  for (const auto& hooks : hooks_) hooks->back_from_idle();
}

TimePoint Worker::next_deadline() const noexcept {
  TimePoint deadline = never;
  for (Driver* driver : shared.drivers) deadline = std::min(deadline, driver->next_deadline());
  return deadline;
}

// For the deterministic mode, when every task waits. False if none can ever go on.
bool Worker::skip_time() noexcept {
  if (const TimePoint deadline = next_deadline(); deadline != never) {
    pool.config.clock->advance_to(deadline);
    return true;
  }
  return std::ranges::any_of(shared.drivers, &Driver::expects_events) || pool.host.expects_jobs() ||
         picker.has_work() || pool.host.expects_help() || picker.has_work();
}

void Worker::set_searching(bool searching) noexcept {
  if (std::exchange(searching_, searching) == searching) return;
  searching ? pool.idle.begin_search() : pool.idle.end_search();
}

bool Worker::should_leave() const noexcept {
  return shared.dismissed.load(std::memory_order_relaxed) ||
         (leave_at_ != never && real_now() >= leave_at_);
}

}  // namespace weft::detail
