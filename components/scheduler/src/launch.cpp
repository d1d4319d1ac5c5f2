#include <weft/core/detail/fork.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/introspection.hpp>
#include <weft/scheduler/scope.hpp>

#include <algorithm>
#include <stdexcept>

#include "job_pool.hpp"
#include "scheduler_state.hpp"
#include "settings.hpp"
#include "task/forks.hpp"
#include "task/task_record.hpp"
#include "worker/job_stack.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

/// Owns what a task will run, until the task does.
struct Code {
  std::unique_ptr<TaskBody> body;
  UnstartedFrame frame;
};

[[gnu::always_inline]] inline void fill_record(TaskRecord& task, TaskRecord::Step step,
                                               TaskRecord* parent, WorkerInfo* home,
                                               const Launch& how) noexcept {
  task.deadline = never;
  task.shielded = false;  // with `grace`, so that the two are one store
  task.grace = Grace::first_wait;
  task.blocks_thread = step == TaskRecord::Step::job;
  task.join.reset(how.scope != nullptr);
  task.set_step(step);
  task.set_status(TaskRecord::Status::runnable);
  // Releases, so that a reader who sees one of these no longer sees the record's previous id.
  task.last_worker.store(home, std::memory_order_release);
  task.parent.store(parent, std::memory_order_release);
  task.parent_id.store(parent ? id_of(*parent) : this_thread_id(), std::memory_order_release);
  task.site.store(how.site, std::memory_order_release);
}

SharedWorker& worker_to_pin(const WorkerPool& pool, std::size_t index) {
  if (index < pool.config.workers) return pool.permanent_workers()[index];
  throw std::out_of_range("weft: cannot pin a task to worker " + std::to_string(index) +
                          "; the workers are 0 to " + std::to_string(pool.config.workers - 1));
}

/// Counts a task that is about to be made. Throws if the scheduler takes none from this caller.
void admit(SchedulerState& scheduler, Worker* local, bool by_own_task) {
  if (local && by_own_task) return Admission::admit_on_worker(local->shared.counters);
  if (scheduler.admission.admit_from_outside(by_own_task)) return;
  scheduler.count_end_from_outside();
  throw std::system_error(Errc::closed,
                          "weft: cannot spawn on a scheduler that has been shut down");
}

std::unique_ptr<TaskExtras> make_extras(const Launch& how, SchedulerState* scheduler,
                                        const TaskRecord* spawner) {
  static const PooledVector<LocalValue> no_locals;
  const auto& locals = !spawner            ? thread_locals()
                       : spawner->extras() ? spawner->extras()->locals
                                           : no_locals;
  const auto is_inherited = [](const LocalValue& local) { return local.inherit == Inherit::yes; };
  const TaskExtras* const forker = how.fork ? spawner->extras() : nullptr;
  const bool takes_after_forker =
      forker && (forker->priority != Priority::normal || forker->stack_size != 0);
  if (!how.options && !how.scope && !takes_after_forker &&
      std::ranges::none_of(locals, is_inherited)) {
    return nullptr;
  }

  auto extras = std::make_unique<TaskExtras>();
  std::ranges::copy_if(locals, std::back_inserter(extras->locals), is_inherited);
  extras->scope = how.scope;
  extras->member = how.member;
  if (takes_after_forker) {
    extras->priority = forker->priority;
    extras->stack_size = forker->stack_size;
  }
  extras->is_root = how.is_root;
  if (const TaskOptions* options = how.options) {
    extras->name = options->name;
    extras->file = options->file;
    extras->line = options->line;
    extras->priority = options->priority;
    if (options->stack_size != 0) {
      check_range("TaskOptions::stack_size", options->stack_size, smallest_stack, largest_stack);
      extras->stack_size = static_cast<std::uint32_t>(stack_size_class(options->stack_size));
    }
    if (options->worker && scheduler) {
      extras->pinned_to = &worker_to_pin(scheduler->pool, *options->worker);
    }
  }
  return extras;
}

SchedulerState* scheduler_for(const Launch& how, const TaskRecord* spawner) {
  if (how.pool) return nullptr;
  if (how.scheduler) return how.scheduler;
  if (spawner && spawner->worker()) return &SchedulerState::of(*spawner->worker());
  // A timer's callback, which runs wherever its driver is polled.
  if (Worker* worker = Worker::current()) return &SchedulerState::of(worker->shared);
  if (WorkerPool* pool = WorkerPool::of_this_thread())
    return &SchedulerState::of(pool->workers()[0]);
  throw std::logic_error(
      "weft::spawn was called with no runtime on this thread; call it inside weft::run, or use "
      "Scheduler::spawn");
}

void queue_new(TaskRecord& task, SchedulerState& scheduler, Worker* local, const Launch& how) {
  if (local) {
    return local->alert(route_new(local->picker, task, how.fork ? Waker::task : local->waker()));
  }
  const auto route = how.fork ? route_fork_from_outside : route_new_from_outside;
  scheduler.pool.alert(route(scheduler.pool.queues, task));
}

[[gnu::noinline]] TaskRecord& launch_anywhere(TaskBody* body, Promise* frame, const Launch& how) {
  Code code{std::unique_ptr<TaskBody>(body), UnstartedFrame(frame)};
  if (was_forked()) throw std::logic_error(std::string("weft: ") + forked_message);
  TaskRecord* spawner = how.fork ? &caller_of(*how.fork) : TaskRecord::current();
  SchedulerState* scheduler = scheduler_for(how, spawner);
  auto extras = make_extras(how, scheduler, spawner);
  JobPool* pool = how.blocking ? scheduler->blocking_pool() : how.pool;
  if (extras && extras->stack_size != 0) {
    if (pool) {
      code.body = on_sized_stack(std::move(code.body));
    } else if (extras->stack_size == scheduler->pool.stacks.usual_size()) {
      extras->stack_size = 0;
    }
  }
  Worker* worker = Worker::current();
  Worker* local = worker && &worker->shared.owner == scheduler ? worker : nullptr;

  const bool is_own = spawner && spawner->worker() && &spawner->worker()->owner == scheduler;
  const WorkerPool::OutsideCall call(scheduler && !local ? &scheduler->pool : nullptr);
  if (scheduler) admit(*scheduler, local, is_own);
  try {
    if (pool) pool->reserve_thread();
  } catch (...) {
    if (scheduler) scheduler->count_end_from_outside();
    throw;
  }

  // From here on there is no way back, and running out of memory is fatal.
  return [&]() noexcept -> TaskRecord& {
    TaskRecord& task = worker ? worker->records.allocate() : allocate_shared_record();
    const auto step = pool         ? TaskRecord::Step::job
                      : code.frame ? TaskRecord::Step::resume
                                   : TaskRecord::Step::call;
    WorkerInfo* home = local       ? &local->shared
                       : scheduler ? scheduler->pool.workers().data()
                                   : nullptr;
    fill_record(task, step, spawner, home, how);
    task.body = code.body.release();
    task.frame = code.frame.release();
    task.set_extras(std::move(extras));
    const TaskId id = worker ? worker->records.next_id() : reserve_task_ids(1);
    task.id.store(id, std::memory_order_release);

    if (how.scope) ScopeAccess::adopt(*how.scope, task);
    if (how.fork) adopt_piece(*how.fork, task);
    if (!local) fence(std::memory_order_seq_cst);  // against `fail_run`
    if (scheduler && scheduler->admission.cancels_new_tasks()) task.request_cancel(id);
    if (pool) {
      pool->submit(task);
    } else {
      queue_new(task, *scheduler, local, how);
    }
    return task;
  }();
}

[[gnu::noinline]] TaskRecord& launch_code_slowly(TaskBody* body, Promise* frame,
                                                 std::source_location site) {
  return launch_anywhere(body, frame, {.site = site});
}

/// The common case: a task with nothing to pass on starts an unnamed one on its own worker.
[[gnu::always_inline]] inline TaskRecord& launch_code(TaskBody* body, Promise* frame,
                                                      TaskRecord::Step step,
                                                      std::source_location site) {
  const ThreadState& thread = this_thread();
  auto* worker = static_cast<Worker*>(static_cast<TaskContext*>(thread.worker));
  auto* spawner = static_cast<TaskRecord*>(thread.task.load(std::memory_order_relaxed));
  if (!worker || !spawner || was_forked() ||
      SchedulerState::of(worker->shared).admission.cancels_new_tasks() ||
      !worker->pool.queues.has_plain_routing ||
      (spawner->extras() && !spawner->extras()->locals.empty()) ||
      !worker->records.can_allocate_quickly()) [[unlikely]] {
    return launch_code_slowly(body, frame, site);
  }
  const auto [task, id] = worker->records.allocate_quickly();
  fill_record(task, step, spawner, &worker->shared, {.site = site});
  task.body = body;
  task.frame = frame;
  task.id.store(id, std::memory_order_release);
  Admission::admit_on_worker(worker->shared.counters);
  worker->alert(route_plain_child(worker->picker, task));
  return task;
}

}  // namespace

TaskRecord& launch_function(TaskBody* body, const Launch& how) {
  return launch_anywhere(body, nullptr, how);
}

TaskRecord& launch_coroutine(Promise* frame, const Launch& how) {
  return launch_anywhere(nullptr, frame, how);
}

TaskRecord& launch_function(TaskBody* body, std::source_location site) {
  return launch_code(body, nullptr, TaskRecord::Step::call, site);
}

TaskRecord& launch_coroutine(Promise* frame, std::source_location site) {
  return launch_code(nullptr, frame, TaskRecord::Step::resume, site);
}

}  // namespace weft::detail
