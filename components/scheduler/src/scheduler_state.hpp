#pragma once

// Everything behind a `Scheduler`. scheduler_state.cpp starts and stops it, routing.cpp queues its
// tasks, and scheduler_stats.cpp reads it.

#include <weft/core/manual_clock.hpp>
#include <weft/core/plugin.hpp>
#include <weft/scheduler/config.hpp>

#include <atomic>
#include <mutex>
#include <optional>
#include <span>

#include "drain_signal.hpp"
#include "fork_guard.hpp"
#include "idle_set.hpp"
#include "job_pool.hpp"
#include "monitor.hpp"
#include "seeded_queue.hpp"
#include "stack_pool.hpp"
#include "worker.hpp"

namespace weft::detail {

class SchedulerState final : public PluginHost {
 public:
  /// Held by a thread that is not a worker while it queues a task or wakes a worker. The task may
  /// end, and the scheduler be told to stop, before the thread has finished waking a worker for it.
  class Visit {
   public:
    explicit Visit(SchedulerState* scheduler) noexcept : scheduler_(scheduler) {
      if (scheduler_) ++scheduler_->visitors_;
    }
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit() {
      if (scheduler_) --scheduler_->visitors_;
    }

   private:
    SchedulerState* scheduler_;
  };

  explicit SchedulerState(Config given);
  SchedulerState(const SchedulerState&) = delete;
  SchedulerState& operator=(const SchedulerState&) = delete;
  ~SchedulerState();

  std::size_t worker_count() const noexcept override { return config.workers; }
  bool has_manual_clock() const noexcept override { return config.clock != nullptr; }
  bool has_monitor() const noexcept override { return is_threaded(); }
  void wake_worker(std::size_t worker) noexcept override;
  TimePoint now() const noexcept override;

  // Life cycle.

  void start_worker(Worker& worker);
  /// Counts a task that is about to be made. Throws if the scheduler takes none from this caller.
  void admit(Worker* local, bool from_own_task);
  void count_end_from_outside() noexcept;
  bool is_drained() const noexcept;
  void announce_if_drained() noexcept { drained_.announce_if_drained(); }
  /// Waits for every task to end, running them if it has no threads. False if `deadline`, in real
  /// time, came first, or the deterministic mode found a deadlock. With threads and no deadline,
  /// also false once a run has failed.
  bool drain(TimePoint deadline);
  /// Throws `std::logic_error` if `drain` would have to run tasks inside the calling task.
  void check_may_drive() const;
  void cancel_all() noexcept;
  void stop_accepting() noexcept { ending_ |= stopping; }
  /// Cancels every task, and until `forget_failure` each new one.
  void fail_run() noexcept;
  void forget_failure() noexcept { ending_ &= ~run_failed; }
  bool cancels_new_tasks() const noexcept { return ending_.load(std::memory_order_relaxed) != 0; }
  /// Once it is drained and accepts nothing: ends the threads and the plug-ins.
  void stop() noexcept;

  // Routing.

  bool needs_special_route(const TaskRecord& task) const noexcept {
    const TaskExtras* extras = task.extras();
    return !has_plain_routing ||
           (extras && (extras->pinned_to || extras->priority != Priority::normal));
  }
  void route_special(TaskRecord& task) noexcept;
  void enqueue_new(TaskRecord& task, Worker* local) noexcept;
  void send(TaskRecord& task, Worker& worker, TaskQueue& queue) noexcept;
  /// `queue` is `global` or `branches`.
  void share(TaskQueue& queue, std::span<TaskRecord* const> tasks) noexcept;
  void share(TaskQueue& queue, TaskRecord& task) noexcept;
  void wake_any() noexcept;
  void ask_for_help() noexcept {
    if (idle.needs_searcher()) [[unlikely]] {
      recruit();
    }
  }
  bool has_shared_work() const noexcept {
    return !global.empty() || !branches.empty() || !high.empty() || !low.empty() ||
           (seeded && seeded->size() > 0);
  }

  // For workers and the monitor.

  /// The scheduler that started the calling thread as a worker or as its monitor, or null.
  static SchedulerState*& of_this_thread() noexcept;
  bool is_threaded() const noexcept { return config.mode == Mode::threaded; }
  /// Does not look at `worker`, which may be gone.
  bool owns(const Worker* worker) const noexcept {
    return reinterpret_cast<std::uintptr_t>(worker) -
               reinterpret_cast<std::uintptr_t>(workers.data()) <
           workers.size_bytes();
  }
  std::uint32_t coarse_now() const noexcept {
    return is_threaded() ? monitor_time.load(std::memory_order_relaxed) : coarse_time();
  }
  bool has_busy_worker() const noexcept;
  std::uint32_t distance(const Worker& from, const Worker& to) const noexcept;
  void worker_woke(Worker& worker) noexcept;
  /// Gives back some idle stacks, and returns when to call it again. One thread calls it.
  TimePoint cool_stacks() noexcept;
  /// Throws `std::out_of_range`.
  Worker& worker_to_pin(std::size_t index);
  /// Null in the deterministic mode, where blocking calls are ordinary tasks.
  JobPool* blocking_pool() noexcept { return seeded ? nullptr : blocking_.get(); }

  SchedulerSnapshot snapshot() const;
  std::vector<TaskSnapshot> unfinished_tasks() const;

 private:
  // The bits of `ending_`.
  static constexpr unsigned stopping = 1;
  static constexpr unsigned run_failed = 2;

  struct DestroyWorkers {
    std::size_t count;
    void operator()(Worker* first) const noexcept;
  };

  std::span<Worker> make_workers();
  void start();
  void recruit() noexcept;

  const ForkGuard fork_guard_;
  ManualClock virtual_clock_;
  std::unique_ptr<Worker, DestroyWorkers> worker_storage_;

 public:
  const std::uint64_t id;
  const Config config;
  const bool has_plain_routing;
  const std::unique_ptr<SeededQueue> seeded;
  StackPool stacks;
  /// The permanent ones, then a place for each temporary one.
  const std::span<Worker> workers;
  /// When a worker on a borrowed thread gives it back.
  TimePoint leave_at = never;
  std::atomic<bool> has_stragglers{false};

  // Read between any two tasks, and seldom written.
  alignas(cache_line) std::atomic<std::uint32_t> monitor_time{coarse_time()};
  TaskQueue high;
  TaskQueue low;

  alignas(cache_line) IdleSet idle;
  alignas(cache_line) TaskQueue global;
  /// Unstarted tasks of fork-join trees that have left a worker's agenda. Each may be large.
  TaskQueue branches;
  /// For calls from threads that are not its workers.
  alignas(cache_line) Counters outside;

 private:
  std::atomic<int> visitors_{0};
  alignas(cache_line) std::atomic<unsigned> ending_{0};
  alignas(cache_line) DrainSignal drained_{[this] { return is_drained(); }};
  std::unique_ptr<JobPool> blocking_;
  Monitor monitor_;
  const std::vector<std::vector<std::uint32_t>> numa_distances_;
  std::vector<std::vector<Driver*>> drivers_;
  std::optional<ManualClock::Listener> clock_listener_;
  std::size_t started_plugins_ = 0;
  TimePoint next_cooling_{};
  std::atomic<bool> is_driven_{false};
  std::once_flag stopped_;
};

}  // namespace weft::detail
