#include "queue/routing.hpp"

namespace weft::detail {
namespace {

using Whom = Alert::Whom;

WorkerQueues& last_worker_of(const TaskRecord& task) noexcept {
  return static_cast<WorkerQueues&>(*task.worker());
}

/// Whether a task would run soon if it went back to the worker that has its data in cache.
bool keeps_up(const WorkerQueues& worker) noexcept {
  constexpr std::size_t far_behind = 32;
  return !worker.is_spare && !worker.stuck.load(std::memory_order_relaxed) &&
         worker.loose_tasks() + worker.unstarted.size() < far_behind;
}

Alert send_to(WorkerQueues& worker, TaskRecord& task) noexcept {
  worker.inbox.push(task);
  return {Whom::worker_or_thief, worker.index};
}

Alert share(TaskQueue& queue, TaskRecord& task) noexcept {
  queue.push(task);
  return {Whom::anybody};
}

Alert route_special(SharedQueues& shared, TaskRecord& task, Cause cause) noexcept {
  const TaskExtras* extras = task.extras();
  const auto push_to = [&](TreeQueue& queue) {
    cause == Cause::spawn ? queue.push_new(task) : queue.push(task);
  };
  if (shared.seeded) {
    shared.seeded->push(task);
    return {Whom::anybody};
  }
  if (extras && extras->pinned_to) {
    auto& worker = static_cast<WorkerQueues&>(*extras->pinned_to);
    cause == Cause::wake ? worker.pinned_woken.push(task) : push_to(worker.pinned);
    return {Whom::worker, worker.index};
  }
  if (extras && extras->priority != Priority::normal) {
    push_to(extras->priority == Priority::high ? shared.high : shared.low);
    return {Whom::anybody};
  }
  // Config::always_migrate.
  return send_to(*shared.workers()[(task.worker()->index + 1) % shared.permanent_workers], task);
}

}  // namespace

[[gnu::noinline]] Alert route_special(Picker& here, TaskRecord& task, Cause cause) noexcept {
  here.look_everywhere();
  return route_special(here.shared, task, cause);
}

Alert route_new_from_outside(SharedQueues& shared, TaskRecord& task) noexcept {
  if (needs_special_route(shared, task)) return route_special(shared, task, Cause::wake);
  return share(shared.arrivals, task);
}

Alert route_fork_from_outside(SharedQueues& shared, TaskRecord& task) noexcept {
  if (needs_special_route(shared, task)) return route_special(shared, task, Cause::spawn);
  return share(shared.ready, task);
}

Alert route_new(Picker& here, TaskRecord& task, Waker spawner) noexcept {
  const bool is_by_driver = spawner == Waker::driver;
  if (needs_special_route(here.shared, task)) {
    return route_special(here, task, is_by_driver ? Cause::wake : Cause::spawn);
  }
  if (!is_by_driver) return route_plain_child(here, task);
  here.own.inbox.push(task);
  return {Whom::thief};
}

// Its waker was another thread or a driver.
[[gnu::noinline]] Alert route_woken_early(Picker& here, TaskRecord& task) noexcept {
  if (needs_special_route(here.shared, task)) return route_special(here, task, Cause::wake);
  here.own.inbox.push(task);
  return {Whom::thief};
}

Alert route_woken_from_outside(SharedQueues& shared, TaskRecord& task) noexcept {
  if (needs_special_route(shared, task)) return route_special(shared, task, Cause::wake);
  WorkerQueues& last = last_worker_of(task);
  return keeps_up(last) ? send_to(last, task) : share(shared.woken, task);
}

[[gnu::noinline]] Alert route_woken_slowly(Picker& here, TaskRecord& task, Waker waker) noexcept {
  if (needs_special_route(here.shared, task)) {
    const bool is_pinned_here =
        !here.shared.seeded && task.extras() && task.extras()->pinned_to == &here.own;
    if (!is_pinned_here || waker == Waker::driver) return route_special(here, task, Cause::wake);
    here.push_pinned_next(task);
    return {};
  }
  // Rousing an idle worker takes longer than most tasks run, so the waker keeps the task. If the
  // waker then stays busy, the task is stolen. Fine tasks that talk to each other are quickest
  // side by side, so a waker of those always keeps it.
  if (WorkerQueues& last = last_worker_of(task); &last != &here.own) {
    const bool by_driver = waker == Waker::driver;
    if (!by_driver) here.note_crossing();
    const bool gathers = !by_driver && !here.own.offer.is_coarse();
    if (!gathers && !last.idle.load(std::memory_order_relaxed) && keeps_up(last)) {
      return send_to(last, task);
    }
  }
  if (waker == Waker::driver) {
    here.own.inbox.push(task);
    return {};  // Whoever polls the drivers looks for a thief afterwards.
  }
  here.push_next(task);
  return {Whom::thief};
}

}  // namespace weft::detail
