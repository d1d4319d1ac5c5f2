// What the policy needs to link without the rest of the scheduler, so that a copy with faults can
// take its place. It never calls a task.

#include <cstdlib>

#include "task/forks.hpp"

namespace weft::detail {

void TaskRecord::park() noexcept { std::abort(); }
void TaskRecord::resume() noexcept { std::abort(); }
bool TaskRecord::check_in() noexcept { std::abort(); }
void TaskRecord::give_way() noexcept { std::abort(); }
bool TaskRecord::identify(TaskSnapshot& /*out*/) const { std::abort(); }
void TaskRecord::label(TaskLabel& /*out*/) const noexcept { std::abort(); }
void TaskRecord::capture_stack(TaskSnapshot& /*out*/) { std::abort(); }

// Its tasks make no forks.
bool split_oldest_fork(ForkList& /*forks*/) noexcept { return false; }

TaskId id_of(const TaskRecord& task) noexcept { return task.id.load(std::memory_order_relaxed); }

}  // namespace weft::detail
