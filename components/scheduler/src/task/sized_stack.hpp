#pragma once

#include "stack/stack_pool.hpp"
#include "task/task_record.hpp"

namespace weft::detail {

/// Changes a task that has not started into one that fails with `error`, and needs little stack.
void refuse_to_start(TaskRecord& task, std::exception_ptr error) noexcept;

/// A stack for the next run of `task`, which `has_sized_stack`. Null if there is none to be had:
/// the task has then been refused. A coroutine that is under way
/// cannot be, and ends the process.
Fiber* take_sized_stack(TaskRecord& task, StackPool& stacks) noexcept;

}  // namespace weft::detail
