#pragma once

#include <cstdint>

namespace weft {

/// Names a task or a plain thread. Never reused within a process; 0 names nobody.
using TaskId = std::uint64_t;

/// The calling task, or the calling thread if it runs none.
TaskId this_task_id() noexcept;

}  // namespace weft
