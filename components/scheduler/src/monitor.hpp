#pragma once

#include <weft/core/detail/parker.hpp>

#include <atomic>
#include <thread>
#include <vector>

namespace weft::detail {

class SchedulerState;
class Worker;

/// The thread that notices a worker stuck in one task. It polls that worker's drivers, hands its
/// tasks to others, adds temporary workers if all are stuck, and reports the task. It also gives
/// idle stacks back. It sleeps for as long as every worker does.
class Monitor {
 public:
  explicit Monitor(SchedulerState& scheduler);
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

  void start();
  void stop() noexcept;

  /// Called by a worker that has stopped counting as asleep.
  void rouse() noexcept {
    if (resting_.load() && resting_.exchange(false)) parker_.unpark();
  }

  std::uint64_t stalls() const noexcept { return stalls_.load(std::memory_order_relaxed); }

 private:
  struct Watch {
    bool reported = false;
    TimePoint last_needed{};  // of a temporary worker
  };

  void run();
  /// How long it has been stuck; zero if it is not.
  Duration examine(Worker& worker, TimePoint now);
  void report_stall(Worker& worker, Duration stalled_for);
  void add_worker(TimePoint now);
  /// True if any remain.
  bool retire_workers(TimePoint now, bool any_stalled);
  void rest(TimePoint until);

  SchedulerState& scheduler_;
  std::vector<Watch> watches_;
  TimePoint last_added_{};
  std::atomic<std::uint64_t> stalls_{0};
  std::atomic<bool> stopping_{false};
  std::atomic<bool> resting_{false};
  Parker parker_;
  std::thread thread_;
};

}  // namespace weft::detail
