// The stacks that a worker keeps at hand.

#include "task/sized_stack.hpp"
#include "worker/worker.hpp"

namespace weft::detail {

void Worker::keep_stack(Fiber& fiber) noexcept {
  if (spare_stacks_.size() == most_spare_stacks) [[unlikely]] {
    constexpr std::size_t surplus = most_spare_stacks / 2;
    pool.stacks.give(std::span(spare_stacks_).first(surplus));
    spare_stacks_.erase(spare_stacks_.begin(), spare_stacks_.begin() + surplus);
  }
  spare_stacks_.push_back(&fiber);
}

[[gnu::noinline]] std::exception_ptr Worker::reserve_stack() noexcept {
  try {
    spare_stacks_.push_back(&pool.stacks.take());
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

[[gnu::noinline]] void Worker::reserve_stack_for(TaskRecord& task) noexcept {
  const std::exception_ptr error = reserve_stack();
  if (error && task.step() == TaskRecord::Step::call) refuse_to_start(task, error);
}

const Fiber* Worker::fiber_guarded_by(const void* address) const noexcept {
  // Saving registers in a switch may overflow the stack that is being left.
  for (const Fiber* fiber : {fiber_, from}) {
    if (fiber && fiber->is_in_guard(address)) return fiber;
  }
  return nullptr;
}

}  // namespace weft::detail
