#pragma once

// Puts a `Scheduler` together from its parts, and starts and stops them.

#include <weft/core/detail/fork.hpp>
#include <weft/core/manual_clock.hpp>
#include <weft/core/plugin.hpp>
#include <weft/scheduler/config.hpp>

#include <atomic>
#include <mutex>
#include <optional>
#include <thread>

#include "admission.hpp"
#include "drain_signal.hpp"
#include "job_pool.hpp"
#include "monitor/monitor.hpp"
#include "reach.hpp"
#include "worker/worker_pool.hpp"

namespace weft::detail {

struct Stillness;

/// Thread-safe.
class SchedulerState final : public WorkerHost, public PluginHost {
 public:
  explicit SchedulerState(Config given);
  ~SchedulerState();

  static SchedulerState& of(const WorkerInfo& worker) noexcept {
    return static_cast<SchedulerState&>(worker.owner);
  }

  // For its tasks, workers and plug-ins.

  const Config& settings() const noexcept override { return config_; }
  bool owns(const WorkerInfo* worker) const noexcept override {
    return pool.range().contains(worker);
  }
  SchedulerSnapshot snapshot() const override;
  /// Cancels every task, and until `Admission::forget_failed_run` each new one.
  void fail_run() noexcept override;
  bool is_drained() const noexcept override;
  void announce_if_drained() noexcept override { drained_.announce_if_drained(); }
  bool expects_jobs() const noexcept override { return JobPool::any_job_exists(); }
  bool expects_help() override { return outside_help_.may_come(*this); }
  void add_to(Stillness& out) const;

  std::size_t worker_count() const noexcept override { return config_.workers; }
  bool has_manual_clock() const noexcept override { return config_.clock != nullptr; }
  bool has_monitor() const noexcept override { return pool.is_threaded(); }
  void wake_worker(std::size_t worker) noexcept override { pool.wake_worker(worker); }
  TimePoint now() const noexcept override;

  // For launching tasks.

  /// Null in the deterministic mode, where blocking calls are ordinary tasks.
  JobPool* blocking_pool() noexcept { return pool.queues.seeded ? nullptr : &blocking_; }
  void count_end_from_outside() noexcept;

  // For the `Scheduler`.

  /// Waits for every task to end, running them if it has no threads. False if `deadline`, in real
  /// time, came first, or the deterministic mode found a deadlock. With threads and no deadline,
  /// also false once a run has failed.
  bool drain(TimePoint deadline);
  /// Throws `std::logic_error` if `drain` would have to run tasks inside the calling task.
  void check_may_drive() const;
  void cancel_all() noexcept;
  std::vector<TaskSnapshot> unfinished_tasks() const;
  /// Whether `exit` is destroying it, and could not wait for its tasks. The caller may be one of
  /// them, or one that they wait for; and a `run` that returned would go on to exit a second time.
  bool is_in_use_at_exit();
  /// Once it is drained and accepts nothing: ends the threads and the plug-ins.
  void stop() noexcept;

 private:
  void start();

  const ForkGuard fork_guard_;
  const TimePoint started_ = std::chrono::steady_clock::now();
  ManualClock virtual_clock_;
  const Config config_;

 public:
  alignas(cache_line) Admission admission{outside};
  WorkerPool pool;
  /// A shutdown has given up on some tasks.
  std::atomic<bool> has_stragglers{false};
  /// Calls of `Scheduler::run` that are waiting.
  std::atomic<int> runs{0};

 private:
  alignas(cache_line) DrainSignal drained_{[this] { return is_drained(); }};
  JobPool blocking_;
  Monitor monitor_;
  std::vector<std::vector<Driver*>> drivers_;
  std::vector<std::thread> threads_;
  std::optional<ManualClock::Listener> clock_listener_;
  std::size_t started_plugins_ = 0;
  std::atomic<bool> is_driven_{false};
  std::atomic<bool> has_foreign_driver_{false};
  OutsideHelp outside_help_;
  std::once_flag stopped_;
};

}  // namespace weft::detail
