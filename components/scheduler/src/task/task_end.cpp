// How a task ends, and how its handle is consumed.

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/exit.hpp>
#include <weft/core/detail/fork.hpp>
#include <weft/core/wait.hpp>
#include <weft/scheduler/detail/group_core.hpp>
#include <weft/scheduler/scope.hpp>

#include <stdexcept>

#include "task/task_context.hpp"

namespace weft::detail {
namespace {

class Ended final : public JoinWait {
 public:
  explicit Ended(TaskRecord& task) noexcept : JoinWait(task) {}
  static bool take(Outcome outcome) noexcept { return outcome == Outcome::ready; }
};

/// Takes all but the extras.
[[gnu::always_inline]] inline TaskResult empty_record(TaskRecord& task) noexcept {
  TaskResult ended{std::unique_ptr<TaskBody>(std::exchange(task.body, nullptr)), nullptr, {}};
  if (task.step() == TaskRecord::Step::done) ended.small_result = task.small_result;
  task.id.store(0, std::memory_order_relaxed);
  task.state.reset();
  return ended;
}

[[gnu::always_inline]] inline TaskResult free_record(TaskRecord& task,
                                                     TaskContext* caller) noexcept {
  TaskResult ended = empty_record(task);
  if (task.extras()) [[unlikely]] {
    ended.failure = std::move(task.take_extras()->failure);
  }
  if (caller) {
    caller->records.free(task);
  } else {
    free_shared_record(task);
  }
  return ended;
}

[[gnu::noinline]] void run_ensure_hooks(TaskRecord& task, TaskExtras& extras) noexcept {
  while (!extras.ensure_hooks.empty()) {
    const std::unique_ptr<TaskBody> hook = std::move(extras.ensure_hooks.back());
    extras.ensure_hooks.pop_back();
    const Shield shield;
    try {
      hook->run();
    } catch (...) {
      report_unhandled(make_failure(task, std::current_exception()));
    }
  }
}

[[gnu::noinline]] void clean_up_extras(TaskRecord& task, TaskExtras& extras) noexcept {
  // A destructor may add a hook or set a value.
  while (!extras.locals.empty() || !extras.ensure_hooks.empty()) {
    run_ensure_hooks(task, extras);
    std::exchange(extras.locals, {}).clear();
  }
  // Otherwise a detached task that never ends would keep the exception from being seen.
  if (extras.is_root && extras.failure) task.worker()->owner.fail_run();
}

/// Still as the task, since a result's destructor and the handler may wait.
[[gnu::noinline]] void end_detached(TaskRecord& task) noexcept {
  delete std::exchange(task.body, nullptr);
  TaskExtras* extras = task.extras();
  Scope* scope = extras ? extras->scope : nullptr;
  if (extras && extras->failure) {
    if (extras->member) {
      GroupCore::keep_failure(task);
    } else if (scope) {
      ScopeAccess::fail(*scope, extras->failure);
    } else {
      report_unhandled(extras->failure);
    }
    // Now, or the exception could be destroyed here after the scope has returned.
    extras->failure = nullptr;
  }
  TaskContext* worker = TaskContext::current();
  if (worker) worker->task_is_ending = true;
  if (extras && extras->member) {
    GroupCore::part_with(task);
  } else if (scope) {
    ScopeAccess::part_with(*scope, task);
  }
  this_thread().task.store(nullptr, std::memory_order_relaxed);
  free_record(task, worker);
}

[[gnu::noinline]] void await_end(TaskRecord& task) {
  if (&task == TaskRecord::current()) fatal("a task tried to join itself");
  try {
    if (weft::wait(Ended(task))) return;
  } catch (...) {
    // The handle is consumed already, so this is the last chance to keep the task from straying.
    cancel_and_join_task(task);
    throw;
  }
  cancel_task(task);
  wait_shielded(Ended(task));
}

[[gnu::always_inline]] inline TaskResult join_quickly(TaskRecord& task,
                                                      TaskContext& caller) noexcept {
  caller.info.counters.joined.add_alone();
  TaskResult ended = empty_record(task);
  caller.records.free_quickly(task);
  return ended;
}

[[gnu::always_inline]] inline bool can_join_quickly(const TaskRecord& task,
                                                    const TaskContext* caller) noexcept {
  return task.join.has_finished() && !task.extras() && caller &&
         caller->fellow_workers.contains(task.worker()) && caller->records.can_free_quickly();
}

[[gnu::always_inline]] inline TaskResult join_ended(TaskRecord& task) noexcept {
  TaskContext* caller = TaskContext::current();
  count_for(task, caller, &Counters::joined);
  return free_record(task, caller);
}

[[gnu::noinline]] TaskResult join_slowly(TaskRecord& task) {
  if (!task.join.has_finished()) {
    await_end(task);
  } else {
    give_way_if_due();
  }
  return join_ended(task);
}

[[gnu::noinline]] TaskResult join_slowly_after_wait(TaskRecord& task, Outcome outcome) {
  if (!task.join.has_finished()) return cancel_and_join_task(task);
  if (outcome != Outcome::ready) cancel_task(task);
  return join_ended(task);
}

}  // namespace

void fail_current_task(std::exception_ptr exception) noexcept {
  TaskRecord& task = *TaskRecord::current();
  task.need_extras().failure = make_failure(task, std::move(exception));
}

void call_body(TaskRecord& task) noexcept {
  try {
    task.body->run();
  } catch (...) {
    fail_current_task(std::current_exception());
  }
}

void run_current_ensure_hooks() noexcept {
  TaskRecord& task = *TaskRecord::current();
  if (TaskExtras* extras = task.extras()) run_ensure_hooks(task, *extras);
}

void clean_up_task(TaskRecord& task) noexcept {
  if (TaskExtras* extras = task.extras()) run_ensure_hooks(task, *extras);
  if (task.body && task.step() != TaskRecord::Step::done) task.body->drop_function();
  if (TaskExtras* extras = task.extras()) clean_up_extras(task, *extras);
}

void publish_end(TaskRecord& task) noexcept {
  task.set_status(TaskRecord::Status::finished);
  auto [detached, joiner] = task.join.finish();
  if (detached) return end_detached(task);
  if (joiner && joiner->claim()) {
    if (TaskContext* worker = TaskContext::current()) worker->task_is_ending = true;
    joiner->wake();
  }
}

TaskResult join_task(TaskRecord& task) {
  TaskContext* caller = TaskContext::current();
  const bool is_plain = can_join_quickly(task, caller) && this_thread().countdown.count_call();
  return is_plain ? join_quickly(task, *caller) : join_slowly(task);
}

TaskResult cancel_and_join_task(TaskRecord& task) {
  cancel_task(task);
  const Shield shield;
  return join_task(task);
}

// The wait has given way already. Doing so here would take a stack from a coroutine.
TaskResult join_after_wait(TaskRecord& task, Outcome outcome) {
  TaskContext* caller = TaskContext::current();
  if (outcome == Outcome::ready && can_join_quickly(task, caller)) [[likely]] {
    return join_quickly(task, *caller);
  }
  return join_slowly_after_wait(task, outcome);
}

void detach_task(TaskRecord& task) noexcept {
  TaskContext* caller = TaskContext::current();
  count_for(task, caller, &Counters::detached);
  if (task.join.detach()) return;
  if (const TaskResult ended = free_record(task, caller); ended.failure) {
    report_unhandled(ended.failure);
  }
}

void drop_task(TaskRecord& task) noexcept {
  if (is_inside_exit_from_task()) return;  // A static handle, which nobody had the chance to join.
  if (std::uncaught_exceptions() == 0) {
    TaskSnapshot dropped;
    task.identify(dropped);
    fatal("the handle of " + describe_task(dropped) +
          " was dropped; call join(), cancel() or detach() on it, or use a weft::TaskGroup");
  }
  if (const TaskResult ended = cancel_and_join_task(task); ended.failure) {
    report_unhandled(ended.failure);
  }
}

bool has_finished(const TaskRecord& task) noexcept { return task.join.has_finished(); }

TaskId id_of(const TaskRecord& task) noexcept { return task.id.load(std::memory_order_relaxed); }

TaskRecord& current_task_for(const char* call) {
  TaskRecord& task = TaskRecord::current_for(call);
  task.need_extras().has_lent_record = true;
  return task;
}

void throw_empty_handle() {
  throw std::logic_error("weft: this Task has been joined, cancelled, detached or moved from");
}

bool JoinWait::enlist(Ticket ticket) noexcept {
  if (was_forked()) fatal(forked_message);
  ticket_ = ticket;
  if (!task_->join.enlist(ticket_)) return false;
  if (TaskContext* worker = TaskContext::current()) worker->parks_as = TaskRecord::Status::joining;
  return true;
}

void JoinWait::pass_on_interruption() const noexcept {
  if (task_ == TaskRecord::current()) fatal("a task tried to join itself");
  cancel_task(*task_);
}

void JoinWait::withdraw() noexcept { task_->join.withdraw(ticket_); }

WaitTarget JoinWait::describe() const {
  TaskSnapshot joined;
  task_->identify(joined);
  return {.kind = WaitKind::join,
          .object = task_,
          .name = joined.name,
          .blockers = {joined.id},
          .wake_rule = WakeRule::after_blockers};
}

}  // namespace weft::detail
