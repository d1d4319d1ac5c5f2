#pragma once

// The schedulers that exist. A finished task's record may point to a worker of one that does not.

#include <mutex>
#include <vector>

#include "scheduler_state.hpp"

namespace weft::detail {

void register_scheduler(SchedulerState& scheduler);
void unregister_scheduler(SchedulerState& scheduler) noexcept;

struct LiveSchedulers {
  static LiveSchedulers& instance();

  std::mutex mutex;
  std::vector<SchedulerState*> all;
};

/// Calls `visit` with the scheduler that `worker` belongs to, if that still exists.
void with_scheduler_of(const Worker* worker, auto visit) {
  LiveSchedulers& live = LiveSchedulers::instance();
  const std::lock_guard held(live.mutex);
  for (SchedulerState* scheduler : live.all) {
    if (scheduler->owns(worker)) visit(*scheduler);
  }
}

void count_from_outside(const TaskRecord& task, Counter Counters::* counter) noexcept;

/// Counts something that `caller`, which may be null, did to `task`.
inline void count_for(const TaskRecord& task, Worker* caller,
                      Counter Counters::* counter) noexcept {
  if (caller && caller->scheduler.owns(task.worker())) [[likely]] {
    return (caller->counters.*counter).add_alone();
  }
  count_from_outside(task, counter);
}

}  // namespace weft::detail
