#include "queue/queues.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

/// Hands batches from `take` to `put`. Bounded by `count`, as the owner may be adding more.
void move_batches(std::size_t count, auto take, auto put) noexcept {
  for (TaskBatch batch; count > 0;) {
    const std::size_t taken = take(batch);
    if (taken == 0) return;
    put(std::span(batch).first(taken));
    count -= std::min(count, taken);
  }
}

void steal_all(RunQueue<TaskRecord>& queue, auto put) noexcept {
  move_batches(queue.size(), [&](TaskBatch& batch) { return queue.steal_half(batch); }, put);
}

}  // namespace

WorkerQueues::WorkerQueues(TaskOwner& scheduler, std::uint32_t number, std::uint32_t bias_after)
    : WorkerInfo{scheduler, number},
      next(1, bias_after),
      ready(static_cast<std::uint32_t>(scheduler.settings().local_queue_size), bias_after),
      unstarted(static_cast<std::uint32_t>(scheduler.settings().local_queue_size), bias_after),
      is_spare(number >= scheduler.settings().workers),
      duty(is_spare ? Duty::none : Duty::all) {}

std::size_t WorkerQueues::loose_tasks() const noexcept {
  return next.size() + ready.size() + inbox.size() + pinned.size() + pinned_woken.size() +
         (pinned_next.load(std::memory_order_relaxed) ? 1 : 0);
}

SharedQueues::SharedQueues(const Config& config,
                           std::vector<std::vector<std::uint32_t>> numa_distances)
    : permanent_workers(config.workers),
      always_migrate(config.always_migrate),
      seeded(config.mode == Mode::deterministic ? std::make_unique<SeededQueue>(*config.seed)
                                                : nullptr),
      has_plain_routing(!seeded && !always_migrate),
      workers_(config.workers + config.max_extra_workers.value_or(most_spare_workers)),
      numa_distances_(std::move(numa_distances)) {}

void SharedQueues::add_worker(WorkerQueues& worker) noexcept {
  workers_[worker.index] = &worker;
  worker_count_ = worker.index + 1;  // publishes it to `workers`
}

std::uint32_t SharedQueues::distance(const WorkerQueues& from,
                                     const WorkerQueues& to) const noexcept {
  const std::uint32_t here = from.numa_node.load(std::memory_order_relaxed);
  const std::uint32_t there = to.numa_node.load(std::memory_order_relaxed);
  if (here == there) return 0;
  const bool known = here < numa_distances_.size() && there < numa_distances_[here].size();
  return known ? numa_distances_[here][there] : 255;
}

std::size_t SharedQueues::waiting_for(Duty duty) const noexcept {
  switch (duty) {
    case Duty::woken:
      return woken.size() + high.size();
    case Duty::arrivals:
      return arrivals.size();
    case Duty::all:
      return ready.size() + bundles.size() + low.size() + (seeded ? seeded->size() : 0);
    case Duty::none:
      break;
  }
  return 0;
}

bool SharedQueues::has_work(Duty duty) const noexcept {
  return (duty >= Duty::woken && waiting_for(Duty::woken) > 0) ||
         (duty >= Duty::arrivals && waiting_for(Duty::arrivals) > 0) ||
         (duty >= Duty::all && waiting_for(Duty::all) > 0);
}

bool SharedQueues::take_over(WorkerQueues& worker) noexcept {
  if (!worker.has_backlog()) return false;
  const auto to_woken = [&](std::span<TaskRecord*> tasks) { woken.push_all(tasks); };
  move_batches(
      worker.inbox.size(), [&](TaskBatch& batch) { return worker.inbox.pop_into(batch); },
      to_woken);
  steal_all(worker.next, to_woken);
  steal_all(worker.ready, [&](std::span<TaskRecord*> tasks) { ready.push_all(tasks); });
  for (std::size_t left = worker.bundles.size(); left > 0; --left) {
    if (Bundle* bundle = worker.bundles.pop()) bundles.push(*bundle);
  }

  std::unique_ptr<Bundle> bundle;
  steal_all(worker.unstarted, [&](std::span<TaskRecord*> tasks) {
    if (!bundle) bundle = std::make_unique<Bundle>();
    for (TaskRecord* task : tasks) bundle->unstarted.push(*task);
  });
  if (bundle) {
    bundle->taken_from = &worker;
    bundles.push(*bundle.release());
    worker.lost_unstarted = true;
  }
  return true;
}

}  // namespace weft::detail
