#pragma once

#include <atomic>
#include <thread>
#include <vector>

#include "monitor/spare_workers.hpp"
#include "queue/spare_policy.hpp"
#include "worker/worker_pool.hpp"

namespace weft::detail {

/// The thread that asks each busy worker to check in, once a tick. For one that does not answer, it
/// polls the drivers, shares out the tasks, calls in spare workers and reports the task. It also
/// gives idle stacks back. It sleeps for as long as every worker does.
class Monitor {
 public:
  explicit Monitor(WorkerPool& pool);
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

  /// `threads` are those of the permanent workers, and outlive `stop`.
  void start(std::span<std::thread> threads);
  /// Ends the spare workers too.
  void stop() noexcept;

  // From any thread.

  std::uint64_t stalls() const noexcept { return stalls_.load(std::memory_order_relaxed); }
  /// How long the worker has been in its run numbered `run`; zero if that has only just begun.
  Duration running_for(const SharedWorker& worker, std::uint64_t run) const noexcept;
  bool is_in_service(const SharedWorker& worker) const noexcept {
    return !worker.is_spare || spares_.is_in_service(worker);
  }

 private:
  struct Watch {
    StallWatch stall;
    bool is_reported = false;
    bool drivers_need_poll = false;
    TimePoint last_split{};  // of one of its forks
    /// When the run numbered `run` was first seen. Other threads read these two.
    std::atomic<TimePoint> run_seen_at{};
    std::atomic<std::uint64_t> run{0};
  };

  void watch_workers();
  void rest(TimePoint next_retirement);
  /// Returns how soon to do it again.
  Duration tick(TimePoint now, Duration gap);
  void examine(SharedWorker& worker, TimePoint now, Duration gap);
  void call_spares(TimePoint now);
  void report_if_due(SharedWorker& worker);

  WorkerPool& pool_;
  std::span<std::thread> threads_;
  std::vector<Watch> watches_;
  WokenWatch woken_;
  /// Since the last tick.
  bool any_ran_ = false;
  bool rests_are_short_ = false;
  SpareWorkers spares_;
  std::atomic<std::uint64_t> stalls_{0};
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

}  // namespace weft::detail
