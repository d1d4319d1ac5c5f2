#pragma once

// The stacks of threads that are running. As in `TaskSnapshot::stack` each address is just after
// its instruction, and the innermost comes first.

#include <weft/core/task_id.hpp>

#include <pthread.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace weft::detail {

/// For a signal handler: the frames that the signal interrupted. Returns how many. The first call
/// sets the unwinder up, and must be made outside a handler.
std::size_t unwind_interrupted(std::span<std::uintptr_t> frames) noexcept;

/// Interrupts a live thread with SIGURG. Empty if it does not answer within a second.
std::vector<std::uintptr_t> stack_of_thread(pthread_t thread);

/// Likewise for whichever thread runs the task, or is the plain thread of that id; empty if none
/// does. The signal cuts a `sleep` or a `poll` short, so a thread that is blocked in the kernel
/// gets it only if `even_if_blocked`.
std::vector<std::uintptr_t> stack_of_running(TaskId task, bool even_if_blocked);

}  // namespace weft::detail
