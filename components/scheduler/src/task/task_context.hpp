#pragma once

#include <weft/core/detail/thread_state.hpp>

#include "task/task_owner.hpp"
#include "task/task_table.hpp"

namespace weft::detail {

/// The part of a worker that its running task uses. Only the worker's thread touches it.
class TaskContext {
 public:
  TaskContext(WorkerInfo& worker, WorkerRange fellows) noexcept
      : info(worker), fellow_workers(fellows) {}

  /// Null unless the calling thread is a worker.
  static TaskContext* current() noexcept { return static_cast<TaskContext*>(this_thread().worker); }

  WorkerInfo& info;
  const WorkerRange fellow_workers;
  RecordCache records;
  /// `joining` if the running task is about to park until a child ends.
  TaskRecord::Status parks_as = TaskRecord::Status::runnable;
  /// The running task is ending, so whoever it wakes now should run next, here.
  bool task_is_ending = false;
};

[[gnu::noinline]] inline void count_from_outside(const TaskRecord& task,
                                                 Counter Counters::* counter) noexcept {
  with_owner_of(task.worker(), [&](TaskOwner& owner) { (owner.outside.*counter).add_shared(); });
}

/// Counts something that `caller`, which may be null, did to `task`.
inline void count_for(const TaskRecord& task, TaskContext* caller,
                      Counter Counters::* counter) noexcept {
  if (caller && caller->fellow_workers.contains(task.worker())) [[likely]] {
    return (caller->info.counters.*counter).add_alone();
  }
  count_from_outside(task, counter);
}

}  // namespace weft::detail
