// What a worker does when it has no task: poll, watch the others for a moment, and sleep.

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/manual_clock.hpp>

#include "fork_guard.hpp"
#include "platform/system.hpp"
#include "scheduler_state.hpp"
#include "worker.hpp"

namespace weft::detail {
namespace {

// Each look at a busy worker takes a cache line away from it.
constexpr Duration look_interval = std::chrono::microseconds(2);
constexpr Duration first_search_time = std::chrono::microseconds(20);
// While others are busy, one searcher keeps watch in naps. That spares them a system call for each
// task they wake.
constexpr Duration shortest_nap = std::chrono::microseconds(50);
constexpr Duration longest_nap = std::chrono::microseconds(400);
// A pool's job may be all that keeps the deterministic mode from a verdict, and ends unannounced.
constexpr Duration deadlock_look_interval = std::chrono::milliseconds(10);

TimePoint real_now() noexcept { return std::chrono::steady_clock::now(); }

}  // namespace

TaskRecord* Worker::await_task() noexcept {
  if (was_forked()) fatal(forked_message);
  if (should_leave()) return nullptr;
  poll_drivers();
  TaskRecord* task = has_work() ? take_any() : nullptr;
  if (!task) {
    idle.store(true, std::memory_order_relaxed);
    task = search();
    set_searching(false);
    idle.store(false, std::memory_order_relaxed);
    // It may have been woken for a shared task, and have taken one of its own instead.
    if (task && scheduler.has_shared_work()) scheduler.wake_any();
  }
  until_poll_ = runs_between_polls;
  if (task && agenda.has_backlog()) scheduler.ask_for_help();
  return task;
}

TaskRecord* Worker::take_any() noexcept {
  TaskRecord* task = scheduler.high.pop();
  if (!task) task = agenda.take();
  return task ? task : take_shared();
}

TaskRecord* Worker::search() noexcept {
  scheduler.announce_if_drained();
  Duration nap = shortest_nap;
  Duration search_time = first_search_time;
  if (scheduler.is_threaded()) steal_policy_.begin_search(real_now());
  while (!should_leave()) {
    const bool others_are_busy = watch_others(search_time);
    if (!has_work()) {
      left_drained = !scheduler.is_threaded() && scheduler.is_drained();
      if (left_drained || (scheduler.seeded && !skip_time())) return nullptr;
      const bool keeps_watch = others_are_busy && scheduler.idle.searchers() == 1;
      if (!keeps_watch) set_searching(false);
      sleep(keeps_watch ? real_now() + nap : scheduler.leave_at);
      nap = keeps_watch ? std::min(2 * nap, longest_nap) : shortest_nap;
      search_time = keeps_watch ? 2 * StealPolicy::least_patience : first_search_time;
      run_hooks();
    }
    if (TaskRecord* task = has_work() ? take_any() : nullptr) return task;
  }
  return nullptr;
}

// Returns once there is work here, or after `limit`. True if others were getting through tasks.
bool Worker::watch_others(Duration limit) noexcept {
  if (has_work() || !scheduler.has_busy_worker()) return false;
  set_searching(true);
  TimePoint now = real_now();
  for (const TimePoint end = now + limit; !steal(now) && now < end;) {
    for (const TimePoint next_look = now + look_interval; now < next_look; now = real_now()) {
      if (has_work()) return true;
      cpu_relax();
    }
    run_hooks();
    poll_drivers();
  }
  return steal_policy_.saw_activity();
}

bool Worker::steal(TimePoint now) noexcept {
  const auto first = thread_->next_random(static_cast<std::uint32_t>(scheduler.workers.size()));
  const auto victim = steal_policy_.choose(now, first, [&](std::size_t number) {
    const Worker& other = scheduler.workers[number];
    if (other.idle.load(std::memory_order_relaxed)) return StealPolicy::Sighting{};
    return StealPolicy::Sighting{other.agenda.has_backlog(), other.agenda.drains(),
                                 scheduler.distance(*this, other)};
  });
  if (!victim) return false;
  const std::size_t count =
      agenda.steal_from(scheduler.workers[*victim].agenda, !scheduler.config.always_migrate);
  if (count == 0) return false;
  counters.stolen.add_alone(count);
  steal_policy_.stole(now, count);
  // The victim may have more than two can do.
  set_searching(false);
  scheduler.ask_for_help();
  return true;
}

void Worker::sleep(TimePoint wake_at) noexcept {
  if (!scheduler.is_threaded()) wake_at = std::min(wake_at, scheduler.cool_stacks());
  if (scheduler.seeded) wake_at = std::min(wake_at, real_now() + deadlock_look_interval);
  if (scheduler.idle.begin_sleep(index) && !has_work() && !should_leave()) {
    TimePoint deadline = is_temporary() ? never : next_deadline();
    if (const ManualClock* clock = scheduler.config.clock) {
      deadline = deadline <= clock->now() ? TimePoint() : never;
    }
    counters.sleeps.add_alone();
    for (const auto& hooks : hooks_) hooks->going_idle();
    if (sleeper_) {
      sleeper_->sleep_until(std::min(wake_at, deadline));
    } else {
      parker_.park_until(std::min(wake_at, deadline));
    }
    for (const auto& hooks : hooks_) hooks->back_from_idle();
  }
  if (scheduler.idle.end_sleep(index) && std::exchange(searching_, true)) {
    scheduler.idle.end_search();  // It was counted twice.
  }
  scheduler.worker_woke(*this);
  for (Driver* driver : drivers_) {
    if (driver != sleeper_ || !has_work()) driver->poll();
  }
}

TimePoint Worker::next_deadline() const noexcept {
  TimePoint deadline = never;
  for (Driver* driver : drivers_) deadline = std::min(deadline, driver->next_deadline());
  return deadline;
}

// For the deterministic mode, when every task waits. False if none can ever go on.
bool Worker::skip_time() noexcept {
  if (const TimePoint deadline = next_deadline(); deadline != never) {
    scheduler.config.clock->advance_to(deadline);
    return true;
  }
  return std::ranges::any_of(drivers_, &Driver::expects_events) || JobPool::any_job_exists() ||
         has_work();
}

bool Worker::has_work() const noexcept {
  return agenda.has_backlog() || !agenda.pinned.empty() || scheduler.has_shared_work();
}

void Worker::set_searching(bool searching) noexcept {
  if (std::exchange(searching_, searching) == searching) return;
  searching ? scheduler.idle.begin_search() : scheduler.idle.end_search();
}

bool Worker::should_leave() const noexcept {
  return dismissed_.load(std::memory_order_relaxed) ||
         (scheduler.leave_at != never && real_now() >= scheduler.leave_at);
}

void Worker::dismiss() noexcept {
  dismissed_ = true;
  scheduler.wake_worker(index);
}

void Worker::signal() noexcept { sleeper_ ? sleeper_->wake() : parker_.unpark(); }

}  // namespace weft::detail
