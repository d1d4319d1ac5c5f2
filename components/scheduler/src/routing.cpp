// Where a runnable task goes.

#include <weft/core/trace.hpp>

#include "scheduler_state.hpp"
#include "worker.hpp"

namespace weft::detail {
namespace {

/// Whether a task would run soon if it went back to the worker that has its data in cache.
bool keeps_up(const Worker& worker) noexcept {
  constexpr std::size_t backlogged = 32;
  return !worker.is_temporary() && !worker.stalled.load(std::memory_order_relaxed) &&
         worker.agenda.size() < backlogged;
}

[[gnu::noinline]] void wake_from_outside(TaskRecord& task) noexcept {
  Worker& last = *task.worker();
  SchedulerState& scheduler = last.scheduler;
  const SchedulerState::Visit visit(&scheduler);
  if (scheduler.needs_special_route(task)) {
    scheduler.route_special(task);
  } else if (keeps_up(last)) {
    scheduler.send(task, last, last.agenda.inbox);
  } else {
    scheduler.share(scheduler.global, task);
  }
}

}  // namespace

void wake_task(TaskRecord& task) noexcept {
  trace(TraceEvent::Kind::wake, task.id.load(std::memory_order_relaxed));
  Worker* worker = Worker::current();
  if (worker && worker->scheduler.owns(task.worker())) [[likely]] {
    return worker->route_woken(task);
  }
  wake_from_outside(task);
}

void Worker::route_woken(TaskRecord& task) noexcept {
  if (scheduler.needs_special_route(task)) [[unlikely]] {
    return scheduler.route_special(task);
  }
  if (handing_off_) return agenda.push_next(task);
  // Rousing an idle worker takes longer than most tasks run, so the waker keeps the task. If the
  // waker then stays busy, the task is stolen.
  if (Worker& last = *task.worker();
      &last != this && !last.idle.load(std::memory_order_relaxed) && keeps_up(last)) {
    return scheduler.send(task, last, last.agenda.inbox);
  }
  if (!running()) return agenda.push_ready(task);  // by a driver; its poller asks for help
  agenda.push_next(task);
  scheduler.ask_for_help();
}

void SchedulerState::enqueue_new(TaskRecord& task, Worker* local) noexcept {
  if (needs_special_route(task)) {
    route_special(task);
  } else if (local) {
    local->agenda.push_fresh(task);
    ask_for_help();
  } else {
    share(global, task);
  }
}

[[gnu::noinline]] void SchedulerState::route_special(TaskRecord& task) noexcept {
  const TaskExtras* extras = task.extras();
  if (seeded) {
    seeded->push(task);
    wake_any();
  } else if (extras && extras->pinned_to) {
    send(task, *extras->pinned_to, extras->pinned_to->agenda.pinned);
  } else if (extras && extras->priority != Priority::normal) {
    (extras->priority == Priority::high ? high : low).push(task);
    wake_any();
  } else {
    // Config::always_migrate.
    Worker& other = workers[(task.worker()->index + 1) % config.workers];
    send(task, other, other.agenda.inbox);
  }
}

[[gnu::noinline]] void SchedulerState::send(TaskRecord& task, Worker& worker,
                                            TaskQueue& queue) noexcept {
  queue.push(task);
  if (idle.notify(worker.index)) {
    worker.signal();
  } else if (!worker.idle.load(std::memory_order_relaxed) && &queue == &worker.agenda.inbox) {
    ask_for_help();
  }
}

void SchedulerState::share(TaskQueue& queue, std::span<TaskRecord* const> tasks) noexcept {
  queue.push_all(tasks);
  wake_any();
}

void SchedulerState::share(TaskQueue& queue, TaskRecord& task) noexcept {
  queue.push(task);
  wake_any();
}

void SchedulerState::wake_worker(std::size_t worker) noexcept {
  const Visit visit(this);
  if (idle.notify(worker)) workers[worker].signal();
}

void SchedulerState::wake_any() noexcept {
  if (const auto sleeper = idle.notify_any()) workers[*sleeper].signal();
}

[[gnu::noinline]] void SchedulerState::recruit() noexcept {
  if (const auto sleeper = idle.recruit()) workers[*sleeper].signal();
}

}  // namespace weft::detail
