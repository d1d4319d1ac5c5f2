#include "task/sized_stack.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/scheduler/detail/promise.hpp>

#include "task/forks.hpp"

namespace weft::detail {
namespace {

/// Takes the place of a task's code, which it destroys as that task.
class RefusedBody final : public TaskBody {
 public:
  RefusedBody(TaskRecord& task, std::exception_ptr error) noexcept
      : function_(task.body), frame_(std::exchange(task.frame, nullptr)) {
    error_ = std::move(error);
  }

  void run() override { std::rethrow_exception(std::exchange(error_, nullptr)); }

  void drop_function() noexcept override {
    function_ = nullptr;
    frame_ = nullptr;
  }

 private:
  std::unique_ptr<TaskBody> function_;
  UnstartedFrame frame_;
  std::exception_ptr error_;
};

}  // namespace

void refuse_to_start(TaskRecord& task, std::exception_ptr error) noexcept {
  report_if_piece(task, error);
  auto refusal = std::make_unique<RefusedBody>(task, std::move(error));
  task.body = refusal.release();
  task.set_step(TaskRecord::Step::call);
}

Fiber* take_sized_stack(TaskRecord& task, StackPool& stacks) noexcept {
  TaskExtras& extras = *task.extras();
  try {
    Fiber& stack = stacks.take(extras.stack_size);
    extras.has_had_stack = true;
    return &stack;
  } catch (...) {
    if (extras.has_had_stack) fatal(describe_exception(std::current_exception()));
    refuse_to_start(task, std::current_exception());
    return nullptr;
  }
}

}  // namespace weft::detail
