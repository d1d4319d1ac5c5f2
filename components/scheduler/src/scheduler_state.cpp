#include "scheduler_state.hpp"

#include <weft/core/detail/exit.hpp>

#include <stdexcept>

#include "settings.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

Config with_clock(Config config, ManualClock& virtual_clock) {
  if (config.mode == Mode::deterministic && !config.clock) config.clock = &virtual_clock;
  return config;
}

}  // namespace

SchedulerState::SchedulerState(Config given)
    : config_(with_clock(resolve_settings(std::move(given)), virtual_clock_)),
      pool(*this),
      blocking_(config_.max_blocking_threads, this),
      monitor_(pool),
      drivers_(config_.workers) {
  publish_reach();
  LiveOwners::add(*this);
  try {
    start();
  } catch (...) {
    stop();
    LiveOwners::remove(*this);
    throw;
  }
}

SchedulerState::~SchedulerState() { LiveOwners::remove(*this); }

void SchedulerState::start() {
  for (const auto& plugin : config_.plugins) {
    plugin->start(*this);
    ++started_plugins_;
    for (std::size_t worker = 0; worker < config_.workers; ++worker) {
      Driver* driver = plugin->driver(worker);
      if (!driver) continue;
      drivers_[worker].push_back(driver);
      // The timers say when they may act, and the reactor wakes only those who wait for I/O.
      if (plugin->name() != "timers" && plugin->name() != "reactor") has_foreign_driver_ = true;
    }
  }
  for (SharedWorker& worker : pool.permanent_workers()) worker.set_drivers(drivers_[worker.index]);
  if (config_.clock) {
    clock_listener_.emplace(*config_.clock, [this] {
      for (std::size_t worker = 0; worker < config_.workers; ++worker) wake_worker(worker);
    });
  }
  if (!pool.is_threaded()) return;
  threads_.reserve(config_.workers);
  for (SharedWorker& worker : pool.permanent_workers()) {
    threads_.push_back(start_worker_thread(worker));
  }
  monitor_.start(threads_);
}

void SchedulerState::stop() noexcept {
  std::call_once(stopped_, [this] {
    pool.await_outside_calls();
    blocking_.stop();
    const BlockingCall joining;  // a worker may be stopped for a collection that waits for us
    monitor_.stop();
    clock_listener_.reset();
    for (SharedWorker& worker : pool.permanent_workers()) pool.dismiss(worker);
    for (std::thread& thread : threads_) thread.join();
    // A `wake_worker` may still be inside a driver. Later ones find no worker asleep.
    pool.await_outside_calls();
    while (started_plugins_ > 0) config_.plugins[--started_plugins_]->stop();
  });
}

bool SchedulerState::is_in_use_at_exit() {
  if (is_inside_exit_from_task()) return true;
  const bool is_own_thread = WorkerPool::of_this_thread() || blocking_.has_calling_thread();
  return (is_own_thread || runs > 0) && is_inside_exit();
}

void SchedulerState::count_end_from_outside() noexcept {
  admission.count_end_from_outside();
  announce_if_drained();
  if (!pool.is_threaded()) wake_worker(0);
}

bool SchedulerState::is_drained() const noexcept {
  return admission.is_drained([this](auto visit) {
    for (const SharedWorker& worker : pool.workers()) visit(worker.counters);
  });
}

bool SchedulerState::drain(TimePoint deadline) {
  if (is_drained()) return true;
  if (pool.is_threaded()) {
    if (deadline == never) {
      return drained_.wait_until(never, [this] { return admission.has_failed_run(); });
    }
    // The caller's own clock may be a manual one, or it may be a task that has no timers.
    if (!this_thread().clock && !Worker::current()) return drained_.wait_until(deadline);
    current_waiter()
        .give_way();  // Our tasks may be waiting for one that shares the caller's worker.
    const BlockingCall blocking;
    Parker().park_until(deadline);
    return is_drained();
  }
  check_may_drive();
  if (is_driven_.exchange(true)) {
    throw std::logic_error(
        "weft: another thread is already running this single-threaded scheduler");
  }
  const std::unique_ptr<SchedulerState, void (*)(SchedulerState*)> driving(
      this, [](SchedulerState* self) { self->is_driven_ = false; });
  return std::make_unique<Worker>(pool.workers().front())->serve(deadline);
}

void SchedulerState::check_may_drive() const {
  if (pool.is_threaded() || !TaskRecord::current()) return;
  throw std::logic_error("weft: a single-threaded scheduler cannot run inside a task");
}

void SchedulerState::cancel_all() noexcept {
  for (std::size_t slab = 0; !record_slab(slab).empty(); ++slab) {
    for (TaskRecord& task : record_slab(slab)) {
      const TaskId task_id = task.id.load(std::memory_order_acquire);
      if (task_id != 0 && owns(task.last_worker.load(std::memory_order_acquire))) {
        task.request_cancel(task_id);
      }
    }
  }
}

// A spawn from outside fences too, so it sees the flag or the sweep sees its task. One on another
// worker does not, and may slip between them; the caller of `run` is woken to sweep again.
void SchedulerState::fail_run() noexcept {
  admission.note_failed_run();
  fence(std::memory_order_seq_cst);
  cancel_all();
  drained_.look_again();
}

TimePoint SchedulerState::now() const noexcept {
  return config_.clock ? config_.clock->now() : std::chrono::steady_clock::now();
}

}  // namespace weft::detail
