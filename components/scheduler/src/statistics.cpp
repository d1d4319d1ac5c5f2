#include <weft/core/introspection.hpp>

#include "scheduler_state.hpp"

namespace weft::detail {
namespace {

std::size_t tasks_in(const BundleQueue& bundles) {
  std::size_t count = 0;
  bundles.for_each([&](const Bundle& bundle) { count += bundle.size(); });
  return count;
}

WorkerSnapshot look_at(const SharedWorker& worker, const Monitor& monitor) {
  WorkerSnapshot seen{
      .index = worker.index,
      .thread = worker.thread_id,
      .temporary = worker.is_spare,
      .asleep =
          worker.is_spare ? worker.duty == Duty::none : worker.pool.idle.is_asleep(worker.index),
      .queued = worker.loose_tasks() + worker.unstarted.settled_size() + tasks_in(worker.bundles)};
  worker.counters.add_to(seen.counters);
  seen.busy_time = worker.busy.total();
  if (const TaskRecord* task = worker.running) {
    seen.running = id_of(*task);
    seen.running_for = monitor.running_for(worker, seen.counters.runs);
  }
  return seen;
}

std::uint64_t minus(std::uint64_t whole, std::uint64_t part) {
  return whole - std::min(whole, part);
}

}  // namespace

SchedulerSnapshot SchedulerState::snapshot() const {
  SchedulerSnapshot seen{.id = id, .stalls = monitor_.stalls()};
  seen.age = std::chrono::steady_clock::now() - started_;
  const SharedQueues& queues = pool.queues;
  seen.global_queued = tasks_in(queues.bundles) + (queues.seeded ? queues.seeded->size() : 0);
  seen.global_queued += queues.high.size() + queues.low.size() + queues.woken.size() +
                        queues.arrivals.size() + queues.ready.size();
  seen.runnable_tasks = seen.global_queued + blocking_.queued();
  seen.running_tasks = minus(blocking_.unfinished(), blocking_.queued());
  outside.add_to(seen.totals);
  for (const SharedWorker& worker : pool.workers()) {
    worker.counters.add_to(seen.totals);
    worker.wake_delays.add_to(seen);
    if (!monitor_.is_in_service(worker)) continue;
    seen.workers.push_back(look_at(worker, monitor_));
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
