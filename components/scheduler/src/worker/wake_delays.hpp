#pragma once

#include <weft/core/scheduler_snapshot.hpp>

#include <array>

#include "task/counters.hpp"
#include "task/task_record.hpp"

namespace weft::detail {

/// The delays from wake to run of the tasks that one worker has run, from a sample of the wakes.
class WakeDelays {
 public:
  /// For a waker whose `WakeSampler` is due, before it queues the task.
  static void begin_timing(TaskRecord& task) noexcept;
  /// For the worker, as it runs a task that has `timed_wake`.
  void end_timing(TaskRecord& task) noexcept;

  /// From any thread.
  void add_to(SchedulerSnapshot& sum) const;

 private:
  std::array<Counter, 24> buckets_;
  Counter total_steps_;
};

}  // namespace weft::detail
