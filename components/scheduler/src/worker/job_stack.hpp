#pragma once

// Runs a pool's job on a stack of the size that it asked for, instead of its thread's own. The
// thread keeps that stack for its next such job.

#include <weft/scheduler/detail/task_body.hpp>

#include <memory>

namespace weft::detail {

class Fiber;

/// Stands in for `job` until it runs. If there is no stack to be had, the job then fails.
std::unique_ptr<TaskBody> on_sized_stack(std::unique_ptr<TaskBody> job);

/// The stack that the calling job has asked for and is on, or null. Safe in a signal handler.
const Fiber* current_job_stack() noexcept;

}  // namespace weft::detail
