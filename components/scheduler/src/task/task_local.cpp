#include <weft/core/detail/compiler.hpp>
#include <weft/scheduler/task_local.hpp>
#include <weft/scheduler/this_task.hpp>

#include <algorithm>

#include "task/forks.hpp"

namespace weft::detail {

void add_ensure_hook(std::unique_ptr<TaskBody> hook) {
  TaskRecord::current_for("weft::ensure").need_extras().ensure_hooks.push_back(std::move(hook));
}

WEFT_OPAQUE PooledVector<LocalValue>& thread_locals() noexcept {
  thread_local PooledVector<LocalValue> locals;
  return *opaque(&locals);
}

std::uint64_t new_local_key() noexcept {
  static constinit std::atomic<std::uint64_t> next{0};
  return next.fetch_add(1, std::memory_order_relaxed);
}

void* find_local(std::uint64_t key) noexcept {
  const TaskRecord* task = TaskRecord::current();
  if (task && !task->extras()) return nullptr;
  const auto& locals = task ? task->extras()->locals : thread_locals();
  const auto found = std::ranges::find(locals, key, &LocalValue::key);
  return found == locals.end() ? nullptr : found->value.get();
}

void set_local(std::uint64_t key, Inherit inherit, std::shared_ptr<void> value) {
  TaskRecord* task = TaskRecord::current();
  // They inherit the values that were set when they were forked, and a thief may be reading those.
  if (void* forks = this_thread().forks) start_all_forks(*static_cast<ForkList*>(forks));
  auto& locals = task ? task->need_extras().locals : thread_locals();
  const auto found = std::ranges::find(locals, key, &LocalValue::key);
  if (found == locals.end()) {
    if (value) locals.push_back({key, inherit, std::move(value)});
    return;
  }
  // The old value dies last, as its destructor may use task-locals.
  found->value.swap(value);
  if (!found->value) locals.erase(found);
}

}  // namespace weft::detail
