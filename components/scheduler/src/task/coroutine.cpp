#include <weft/scheduler/detail/promise.hpp>

#include <stdexcept>

#include "task/task_record.hpp"

namespace weft::detail {
namespace {

[[gnu::always_inline]] inline bool advance_keeping_error(TaskRecord& task) noexcept {
  try {
    return task.waiting->advance(task);
  } catch (...) {
    task.need_extras().wait_error = std::current_exception();
    return true;
  }
}

// An interrupted join cancels its task and waits on, shielded. Doing that here, before the
// coroutine is resumed, takes no stack.
void begin_rejoin(TaskRecord& task) noexcept {
  static_cast<JoinWait&>(task.waiting->sole_arm()).pass_on_interruption();
  task.set_step(task.shielded ? TaskRecord::Step::rejoin_in_shield : TaskRecord::Step::rejoin);
  task.shielded = true;
  task.waiting->begin(false);
}

[[gnu::noinline]] bool advance_join(TaskRecord& task) noexcept {
  if (task.step() == TaskRecord::Step::join) {
    if (!advance_keeping_error(task)) return false;
    const Outcome outcome = task.waiting->verdict().outcome;
    if (outcome == Outcome::ready || outcome == Outcome::retry) return true;
    begin_rejoin(task);
  }
  const TimePoint deadline = std::exchange(task.deadline, never);
  const bool is_over = advance_keeping_error(task);
  task.deadline = deadline;
  if (is_over) task.shielded = task.step() == TaskRecord::Step::rejoin_in_shield;
  return is_over;
}

}  // namespace

bool advance_wait(TaskRecord& task) noexcept {
  if (task.step() != TaskRecord::Step::wait) [[unlikely]] {
    if (task.step() <= TaskRecord::Step::rejoin_in_shield) return advance_join(task);
    task.set_step(TaskRecord::Step::wait);
    if (const Outcome interruption = interruption_of(task); interruption != Outcome::ready) {
      task.waiting->end_untried(interruption);
      return true;
    }
  }
  return advance_keeping_error(task);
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

void step_join(Waiting& waiting, bool tried) noexcept {
  if (!tried && waiting.sole_arm().try_complete()) return step_wait(waiting, tried);
  TaskRecord& task = *TaskRecord::current();
  task.waiting = &waiting;
  waiting.begin(tried);
  task.set_step(TaskRecord::Step::join);
  if (tried) return;
  (void)take_request_to_yield();  // It is about to park.
  if (interruption_of(task) != Outcome::ready) begin_rejoin(task);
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
