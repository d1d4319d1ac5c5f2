#include <weft/scheduler/detail/promise.hpp>

#include <stdexcept>

#include "task/task_record.hpp"

namespace weft::detail {

bool advance_wait(TaskRecord& task) noexcept {
  Waiting& waiting = *task.waiting;
  if (task.step() != TaskRecord::Step::wait) [[unlikely]] {
    task.set_step(TaskRecord::Step::wait);
    if (const Outcome interruption = interruption_of(task); interruption != Outcome::ready) {
      waiting.end_untried(interruption);
      return true;
    }
  }
  try {
    return waiting.advance(task);
  } catch (...) {
    task.need_extras().wait_error = std::current_exception();
    return true;
  }
}

void step_into(Promise& callee) noexcept { TaskRecord::current()->frame = &callee; }

void step_out(Promise* caller) noexcept {
  TaskRecord& task = *TaskRecord::current();
  task.frame = caller;
  if (!caller) task.set_step(TaskRecord::Step::done);
}

void step_out(Promise* caller, SmallResult result) noexcept {
  step_out(caller);
  if (!caller) TaskRecord::current()->small_result = result;
}

void step_wait(Waiting& waiting, bool tried) noexcept {
  TaskRecord& task = *TaskRecord::current();
  task.waiting = &waiting;
  waiting.begin(tried);
  using Step = TaskRecord::Step;
  task.set_step(tried                     ? Step::wait
                : take_request_to_yield() ? Step::give_way_then_wait
                                          : Step::check_then_wait);
}

void step_yield() noexcept { TaskRecord::current()->set_step(TaskRecord::Step::yield); }

void rethrow_wait_error() {
  std::rethrow_exception(std::exchange(TaskRecord::current()->extras()->wait_error, nullptr));
}

void set_task_result(std::unique_ptr<TaskBody> result) noexcept {
  delete std::exchange(TaskRecord::current()->body, result.release());
}

void throw_empty_coroutine() {
  throw std::logic_error("weft: this Co has been awaited, spawned or moved from");
}

}  // namespace weft::detail
