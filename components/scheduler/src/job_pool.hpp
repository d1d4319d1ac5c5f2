#pragma once

#include <weft/core/detail/elastic_pool.hpp>
#include <weft/core/detail/fork.hpp>

#include <atomic>

#include "drain_signal.hpp"
#include "task/task_record.hpp"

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

  std::size_t max_threads() const noexcept { return threads_.max_threads(); }
  std::size_t queued() const noexcept { return threads_.queued(); }
  std::size_t unfinished() const noexcept { return unfinished_; }
  bool has_calling_thread() { return threads_.has_calling_thread(); }
  /// In any pool.
  static bool any_job_exists() noexcept;

 private:
  std::thread start_thread(std::function<void()> body) const;
  void run(TaskRecord& job) noexcept;

  const ForkGuard fork_guard_;
  SchedulerState* const scheduler_;
  DrainSignal drained_{[this] { return unfinished_ == 0; }};
  std::atomic<std::size_t> unfinished_{0};  // reserved, queued or running
  ElasticPool threads_;
};

}  // namespace weft::detail
