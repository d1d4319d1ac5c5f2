#include "monitor/monitor.hpp"

#include "monitor/stall_report.hpp"
#include "platform/system.hpp"

namespace weft::detail {
namespace {

constexpr Duration longest_gap_between_splits = std::chrono::milliseconds(20);

}  // namespace

Monitor::Monitor(WorkerPool& pool)
    : pool_(pool), watches_(pool.queues.most_workers()), spares_(pool) {}

void Monitor::start(std::span<std::thread> threads) {
  threads_ = threads;
  thread_ = std::thread([this] { watch_workers(); });
}

void Monitor::stop() noexcept {
  stopping_ = true;
  pool_.monitor_parker.unpark();
  if (thread_.joinable()) thread_.join();
  spares_.stop();
}

Duration Monitor::running_for(const SharedWorker& worker, std::uint64_t run) const noexcept {
  const Watch& watch = watches_[worker.index];
  if (watch.run != run) return Duration::zero();
  return saturate(std::chrono::steady_clock::now() - watch.run_seen_at.load());
}

void Monitor::watch_workers() {
  name_service_thread("weft-monitor");
  ask_for_prompt_wakes(true);
  WorkerPool::of_this_thread() = &pool_;
  this_thread().clock = pool_.config.clock;
  Parker& parker = pool_.monitor_parker;
  for (TimePoint last = std::chrono::steady_clock::now(); !stopping_;) {
    const TimePoint now = std::chrono::steady_clock::now();
    Duration gap = tick(now, now - std::exchange(last, now));
    const TimePoint next_retirement = spares_.retire(now);
    pool_.housekeeping.work(now);
    const bool all_sleep = !spares_.any_on_duty() && pool_.idle.sleepers() == pool_.config.workers;
    if (const bool any_ran = std::exchange(any_ran_, false);
        all_sleep && any_ran && rests_are_short_) {
      gap = light_monitor_tick;
    } else if (all_sleep) {
      rest(next_retirement);
    }
    if (!stopping_) parker.park_until(std::chrono::steady_clock::now() + gap);
  }
}

// A rest that ends soon costs two wakes, where another tick would have cost one.
void Monitor::rest(TimePoint next_retirement) {
  pool_.idle.rest_while_all_sleep([&] {
    if (stopping_) return;
    const TimePoint began = std::chrono::steady_clock::now();
    pool_.monitor_parker.park_until(std::min(next_retirement, pool_.housekeeping.next_due()));
    rests_are_short_ = std::chrono::steady_clock::now() - began < light_monitor_tick;
  });
}

Duration Monitor::tick(TimePoint now, Duration gap) {
  Duration next_gap = monitor_tick;
  bool any_stuck = false;
  for (SharedWorker& worker : pool_.workers()) {
    examine(worker, now, gap);
    next_gap = std::min(next_gap, watches_[worker.index].stall.next_gap());
    any_stuck |= watches_[worker.index].stall.is_stuck();
  }
  if (!any_stuck) {
    woken_ = {};
    return next_gap;
  }

  // After all have been marked, so that no woken task is sent to a stuck worker.
  for (SharedWorker& worker : pool_.permanent_workers()) {
    if (std::exchange(watches_[worker.index].drivers_need_poll, false)) worker.poll_drivers();
  }
  for (SharedWorker& worker : pool_.workers()) {
    if (!watches_[worker.index].stall.is_stuck()) continue;
    if (pool_.queues.take_over(worker)) pool_.wake_any();
    // One at a time, as the workers and spares get to them, but the line may never be empty.
    TimePoint& last_split = watches_[worker.index].last_split;
    if (pool_.queues.ready.empty() || now - last_split >= longest_gap_between_splits) {
      if (split_oldest_fork(worker.forks)) last_split = now;
    }
    if (!worker.is_spare) spares_.note_need(now);
  }
  woken_.observe(pool_.queues.waiting_for(Duty::woken) > 0);
  call_spares(now);
  for (SharedWorker& worker : pool_.workers()) report_if_due(worker);
  return std::min(next_gap, woken_.next_gap());
}

void Monitor::examine(SharedWorker& worker, TimePoint now, Duration gap) {
  Watch& watch = watches_[worker.index];
  const bool is_idle = worker.idle;
  watch.stall.observe(is_idle || worker.request_check_in(), gap);
  if (const std::uint64_t run = worker.counters.runs.value(); is_idle || run != watch.run) {
    any_ran_ |= run != watch.run;
    watch.run_seen_at = now;
    watch.run = run;
  }
  const bool is_stuck = watch.stall.is_stuck();
  if (worker.stuck != is_stuck) {
    if (is_stuck) ++stalls_;
    worker.stuck = is_stuck;
    watch.is_reported = false;
  }
  if (is_stuck) {
    watches_[worker.index % pool_.config.workers].drivers_need_poll = true;
  }
  // It may have begun a long computation while its offer was paused.
  if (watch.stall.silence() > Duration::zero() &&
      (worker.has_backlog() || worker.forks.may_have_calls())) {
    worker.offer.call_again();
    pool_.look_for_thief(worker.offer);
  }
}

void Monitor::call_spares(TimePoint now) {
  if (!pool_.queues.has_work()) return;
  Census census(pool_.config.max_extra_workers, woken_);
  for (const SharedWorker& worker : pool_.workers()) {
    const StallWatch& stall = watches_[worker.index].stall;
    if (!stall.is_stuck() && !worker.idle) {
      if (!worker.dismissed) census.add_busy(worker.duty);
    } else if (!stall.is_stuck() || !worker.running) {
      // One that is held up between tasks waits for a collection or the like, and so would a spare.
      if (!worker.dismissed) census.add_free(worker.duty);
    } else if (worker.is_spare) {
      census.add_stuck_spare(worker.duty, stall.silence(),
                             spares_.is_blocked(worker, stall.silence()));
    } else {
      census.add_stuck_permanent(stall.silence());
    }
  }
  for (const Duty duty : {Duty::woken, Duty::arrivals, Duty::all}) {
    if (census.has_too_many_computing(duty)) spares_.dismiss_computing(duty);
    spares_.call(duty, census.spares_to_call(duty, pool_.queues.waiting_for(duty)), now);
  }
}

void Monitor::report_if_due(SharedWorker& worker) {
  Watch& watch = watches_[worker.index];
  const Duration limit = *pool_.config.stall_report_after;
  if (!watch.stall.is_stuck() || limit == Duration::zero() || watch.stall.silence() < limit ||
      std::exchange(watch.is_reported, true)) {
    return;
  }
  std::thread& thread = worker.is_spare ? spares_.thread_of(worker) : threads_[worker.index];
  report_stall(worker, thread.native_handle(), watch.run, watch.stall.silence());
}

}  // namespace weft::detail
