#include <weft/scheduler/scope.hpp>

#include "task/task_context.hpp"

namespace weft::detail {
namespace {

// A task that opens a scope looks at its own cancellation under the same lock, so either it sees
// the request or the request sees the scope.
void cancel_one(TaskRef task, std::vector<TaskRef>& children) {
  task.record->request_cancel(task.id);
  const Locked held(task.record->extras_lock());
  const TaskExtras* extras = task.record->extras();
  if (extras && task.record->id.load(std::memory_order_relaxed) == task.id) {
    ScopeAccess::cancel_from(extras->innermost_scope, children);
    children.insert(children.end(), extras->pieces.begin(), extras->pieces.end());
  }
}

}  // namespace

void cancel_trees(std::vector<TaskRef> tasks) noexcept {
  while (!tasks.empty()) {
    const TaskRef task = tasks.back();
    tasks.pop_back();
    cancel_one(task, tasks);
  }
}

void cancel_task(TaskRecord& task) noexcept {
  count_for(task, TaskContext::current(), &Counters::cancelled);
  std::vector<TaskRef> children;
  cancel_one({&task, id_of(task)}, children);
  cancel_trees(std::move(children));
}

}  // namespace weft::detail
