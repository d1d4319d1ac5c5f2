#include <weft/scheduler/detail/promise.hpp>

#include <stdexcept>

#include "task_record.hpp"

namespace weft::detail {

bool advance_wait(TaskRecord& task) noexcept {
  Waiting& waiting = *task.waiting;
  if (task.step() == TaskRecord::Step::wait_after_turn) {
    task.set_step(TaskRecord::Step::wait);
    if (waiting.begin_turn(task)) return true;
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
  const bool turn_is_over = !tried && !may_try_at_once() && renew_turn();
  task.set_step(turn_is_over ? TaskRecord::Step::wait_after_turn : TaskRecord::Step::wait);
}

std::int32_t step_yield() noexcept {
  TaskRecord& task = *TaskRecord::current();
  task.set_step(TaskRecord::Step::yield);
  return turn_to_keep(task);
}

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
