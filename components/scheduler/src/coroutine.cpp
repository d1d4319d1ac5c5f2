#include <weft/scheduler/detail/promise.hpp>

#include <stdexcept>

#include "task_record.hpp"

namespace weft::detail {
namespace {

using Step = TaskRecord::Step;

/// True if the wait is over. An exception is kept for the coroutine, which is suspended.
bool advance_wait(TaskRecord& task, Waiting& waiting) noexcept {
  try {
    return waiting.advance(task);
  } catch (...) {
    task.need_extras().wait_error = std::current_exception();
    return true;
  }
}

}  // namespace

Step run_coroutine(TaskRecord& task) noexcept {
  if (task.step() == Step::wait_after_turn) {
    task.set_step(task.waiting->begin_turn(task) ? Step::resume : Step::wait);
  }
  for (;;) {
    if (task.step() == Step::wait && !advance_wait(task, *task.waiting)) return Step::wait;
    task.set_step(Step::resume);
    task.frame->handle().resume();
    if (task.step() == Step::done) return Step::done;
    if (task.step() == Step::yield || task.step() == Step::wait_after_turn) return Step::yield;
  }
}

void step_into(Promise& callee) noexcept { TaskRecord::current()->frame = &callee; }

void step_out(Promise* caller) noexcept {
  TaskRecord& task = *TaskRecord::current();
  task.frame = caller;
  if (!caller) task.set_step(Step::done);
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
  task.set_step(turn_is_over ? Step::wait_after_turn : Step::wait);
}

std::int32_t step_yield() noexcept {
  TaskRecord& task = *TaskRecord::current();
  task.set_step(Step::yield);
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
