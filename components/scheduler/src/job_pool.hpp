#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "drain_signal.hpp"
#include "platform/fork_guard.hpp"
#include "queue/queues.hpp"

namespace weft::detail {

class SchedulerState;

/// Threads that run tasks to their end, one at a time: a `ThreadPool`, or a scheduler's threads for
/// `spawn_blocking`. They start on demand, and retire after ten idle seconds. Thread-safe.
class JobPool {
 public:
  /// `scheduler`, if any, counts the jobs among its tasks.
  JobPool(std::size_t max_threads, SchedulerState* scheduler);
  JobPool(const JobPool&) = delete;
  JobPool& operator=(const JobPool&) = delete;
  ~JobPool() { stop(); }

  /// Waits for every job, and ends the threads.
  void stop() noexcept;

  /// Makes sure that the `submit` which must follow will be served. Throws `std::system_error` if
  /// the pool has no thread and cannot start one.
  void reserve_thread();
  void submit(TaskRecord& job) noexcept;

  std::size_t max_threads() const noexcept { return max_threads_; }
  std::size_t queued() const noexcept { return queue_.size(); }
  std::size_t unfinished() const noexcept { return unfinished_; }
  bool has_calling_thread();
  /// In any pool.
  static bool any_job_exists() noexcept;

 private:
  using Threads = std::list<std::thread>;

  void serve(Threads::iterator self);
  void run(TaskRecord& job) noexcept;

  const ForkGuard fork_guard_;
  const std::size_t max_threads_;
  SchedulerState* const scheduler_;
  DrainSignal drained_{[this] { return unfinished_ == 0; }};

  std::mutex mutex_;
  std::condition_variable has_job_;
  TaskQueue queue_;
  std::atomic<std::size_t> unfinished_{0};  // reserved, queued or running
  Threads threads_;
  std::thread retired_;  // joined by the next to retire
  bool stopping_ = false;
};

}  // namespace weft::detail
