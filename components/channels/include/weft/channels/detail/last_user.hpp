#pragma once

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/wait_target.hpp>

#include <atomic>

namespace weft::detail {

/// Who last did one thing to a primitive, for the inspector. It orders nothing.
class LastUser {
 public:
  [[gnu::always_inline]] void note(TaskId task) noexcept {
    task_.store(task, std::memory_order_relaxed);
  }
  [[gnu::always_inline]] void note_caller() noexcept {
    const Waiter* task = this_thread().task.load(std::memory_order_relaxed);
    if (!task) [[unlikely]] {
      return note(this_task_id());
    }
    note(task->id.load(std::memory_order_relaxed));
  }

  LastUse as(LastUse::Kind kind) const noexcept {
    return {.kind = kind, .task = task_.load(std::memory_order_relaxed)};
  }

 private:
  std::atomic<TaskId> task_{0};
};

}  // namespace weft::detail
