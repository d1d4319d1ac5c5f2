#include "monitor.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include "scheduler_state.hpp"
#include "thread_backtrace.hpp"

namespace weft::detail {
namespace {

using std::chrono::milliseconds;

constexpr Duration monitor_tick = milliseconds(4);
// While it stands in for a stuck worker, this is how late that worker's timers and I/O are.
constexpr Duration stand_in_tick = milliseconds(1);
constexpr Duration stalled_after = milliseconds(3);
constexpr Duration add_worker_after = milliseconds(20);
constexpr Duration between_added_workers = milliseconds(10);
constexpr Duration retire_after = milliseconds(100);

}  // namespace

Monitor::Monitor(SchedulerState& scheduler)
    : scheduler_(scheduler), watches_(scheduler.workers.size()) {}

void Monitor::start() {
  thread_ = std::thread([this] { run(); });
}

void Monitor::stop() noexcept {
  stopping_ = true;
  parker_.unpark();
  if (thread_.joinable()) thread_.join();
}

void Monitor::run() {
  name_service_thread("weft-monitor");
  SchedulerState::of_this_thread() = &scheduler_;
  this_thread().clock = scheduler_.config.clock;
  while (!stopping_) {
    const TimePoint now = std::chrono::steady_clock::now();
    scheduler_.monitor_time.store(coarse_time(), std::memory_order_relaxed);
    bool any_stalled = false;
    bool all_stuck = true;
    for (Worker& worker : scheduler_.workers) {
      if (!worker.in_service) continue;
      const Duration stalled_for = examine(worker, now);
      any_stalled |= stalled_for > Duration::zero();
      all_stuck &= stalled_for >= add_worker_after && worker.running() != nullptr;
    }
    if (all_stuck && scheduler_.has_shared_work()) add_worker(now);
    const bool has_temporary = retire_workers(now, any_stalled);
    const TimePoint next_cooling = scheduler_.cool_stacks();

    if (!has_temporary) rest(next_cooling);
    if (stopping_) return;
    parker_.park_until(std::chrono::steady_clock::now() +
                       (any_stalled ? stand_in_tick : monitor_tick));
  }
}

// The monitor sets `resting_` and then counts the sleepers; a waking worker lowers that count and
// then reads `resting_`. All four are sequentially consistent, so no worker runs unwatched.
void Monitor::rest(TimePoint until) {
  const auto all_asleep = [&] { return scheduler_.idle.sleepers() == scheduler_.config.workers; };
  if (!all_asleep()) return;
  resting_ = true;
  if (all_asleep() && !stopping_) parker_.park_until(until);
  resting_ = false;
}

Duration Monitor::examine(Worker& worker, TimePoint now) {
  const std::uint64_t run = worker.counters.runs.value();
  if (worker.idle || run != worker.watched_run) {
    worker.watched_since = now;
    worker.watched_run = run;
    watches_[worker.index].reported = false;
    if (worker.stalled) worker.stalled = false;
    if (!worker.idle && worker.agenda.has_backlog()) scheduler_.ask_for_help();
    return Duration::zero();
  }
  const Duration stalled_for = now - worker.watched_since.load();
  if (stalled_for < stalled_after) return Duration::zero();

  if (!worker.stalled.exchange(true)) ++stalls_;
  worker.poll_drivers();
  worker.agenda.hand_over();
  const Duration limit = *scheduler_.config.stall_report_after;
  if (limit > Duration::zero() && stalled_for >= limit &&
      !std::exchange(watches_[worker.index].reported, true)) {
    report_stall(worker, stalled_for);
  }
  return stalled_for;
}

void Monitor::report_stall(Worker& worker, Duration stalled_for) {
  StallReport stall{.worker = worker.index, .stalled_for = stalled_for};
  const TaskRecord* task = worker.running();
  if (!task || !task->identify(stall.task)) return;
  stall.backtrace = backtrace_of(worker.thread.native_handle());
  if (worker.counters.runs.value() != worker.watched_run) stall.backtrace.clear();
  try {
    if (scheduler_.config.on_stall) return scheduler_.config.on_stall(stall);
  } catch (...) {
    report("Config::on_stall threw: " + describe_exception(std::current_exception()));
  }
  report(stall.message());
}

void Monitor::add_worker(TimePoint now) {
  if (now - last_added_ < between_added_workers) return;
  for (Worker& worker : scheduler_.workers.subspan(scheduler_.config.workers)) {
    if (worker.thread.joinable()) continue;
    last_added_ = watches_[worker.index].last_needed = now;
    try {
      scheduler_.start_worker(worker);
    } catch (const std::system_error&) {
      // Out of threads or stacks. The tasks stay queued, and the next try may do better.
      worker.in_service = false;
    }
    return;
  }
}

bool Monitor::retire_workers(TimePoint now, bool any_stalled) {
  bool any_remain = false;
  for (Worker& worker : scheduler_.workers.subspan(scheduler_.config.workers)) {
    if (!worker.thread.joinable()) continue;
    if (!worker.in_service) {
      worker.thread.join();
      continue;
    }
    any_remain = true;
    TimePoint& last_needed = watches_[worker.index].last_needed;
    if (any_stalled && !worker.idle) last_needed = now;
    if (now - last_needed >= retire_after) worker.dismiss();
  }
  return any_remain;
}

}  // namespace weft::detail

std::string weft::StallReport::message() const {
  const auto milliseconds = std::chrono::round<std::chrono::milliseconds>(stalled_for).count();
  std::string text = detail::describe_task(task) + " has kept worker " + std::to_string(worker) +
                     " for " + std::to_string(milliseconds) +
                     " ms; yield now and then, or use spawn_blocking or a ThreadPool";
  for (const std::string& frame : backtrace) text += "\n  at " + printable(frame);
  return text;
}
