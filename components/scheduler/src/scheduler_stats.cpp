#include <weft/core/introspection.hpp>

#include "scheduler_state.hpp"

namespace weft::detail {
namespace {

WorkerSnapshot look_at(const Worker& worker) {
  WorkerSnapshot seen{.index = worker.index,
                      .thread = worker.thread_id,
                      .temporary = worker.is_temporary(),
                      .asleep = worker.scheduler.idle.is_asleep(worker.index),
                      .queued = worker.agenda.size()};
  worker.counters.add_to(seen.counters);
  if (const TaskRecord* task = worker.running()) {
    seen.running = id_of(*task);
    if (worker.watched_run == seen.counters.runs) {
      seen.running_for = saturate(std::chrono::steady_clock::now() - worker.watched_since.load());
    }
  }
  return seen;
}

std::uint64_t minus(std::uint64_t whole, std::uint64_t part) {
  return whole - std::min(whole, part);
}

}  // namespace

SchedulerSnapshot SchedulerState::snapshot() const {
  SchedulerSnapshot seen{.id = id, .stalls = monitor_.stalls()};
  seen.global_queued =
      global.size() + branches.size() + high.size() + low.size() + (seeded ? seeded->size() : 0);
  seen.runnable_tasks = seen.global_queued + blocking_->queued();
  seen.running_tasks = minus(blocking_->unfinished(), blocking_->queued());
  outside.add_to(seen.totals);
  for (const Worker& worker : workers) {
    worker.counters.add_to(seen.totals);
    if (worker.is_temporary() && !worker.in_service) continue;
    seen.workers.push_back(look_at(worker));
    seen.runnable_tasks += seen.workers.back().queued;
    seen.running_tasks += seen.workers.back().running != 0 ? 1 : 0;
  }
  seen.waiting_tasks =
      minus(seen.totals.spawned, seen.totals.finished + seen.runnable_tasks + seen.running_tasks);
  return seen;
}

std::vector<TaskSnapshot> SchedulerState::unfinished_tasks() const {
  std::vector<TaskSnapshot> tasks = snapshot_tasks();
  std::erase_if(tasks, [&](const TaskSnapshot& task) {
    return task.scheduler != id || task.state == TaskState::finished;
  });
  std::ranges::sort(tasks, {}, &TaskSnapshot::id);
  return tasks;
}

}  // namespace weft::detail
