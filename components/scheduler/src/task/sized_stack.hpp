#pragma once

#include "stack/stack_pool.hpp"
#include "task/task_record.hpp"

namespace weft::detail {

/// A stack for the next run of `task`, which `has_sized_stack`. Null if there is none to be had:
/// the task has then been changed into one that fails, on any stack. A coroutine that is under way
/// cannot be, and ends the process.
Fiber* take_sized_stack(TaskRecord& task, StackPool& stacks) noexcept;

}  // namespace weft::detail
