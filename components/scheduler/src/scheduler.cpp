#include <weft/core/detail/causes.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/scheduler/scheduler.hpp>

#include "scheduler_state.hpp"

namespace weft {
namespace {

std::string describe_deadlock(const detail::SchedulerState& state) {
  constexpr std::size_t most_listed = 50;
  const std::vector<TaskSnapshot> tasks = state.unfinished_tasks();
  std::string text = "weft: deadlock with seed " + std::to_string(*state.settings().seed) +
                     ": all " + std::to_string(tasks.size()) +
                     " tasks wait, and nothing can wake one";
  for (const TaskSnapshot& task : std::span(tasks).first(std::min(tasks.size(), most_listed))) {
    text += "\n  " + detail::describe_task(task);
    const char* lead = " waits on ";
    for (const WaitTarget& target : task.waits) {
      text.append(std::exchange(lead, " or ")).append(to_string(target.kind));
      if (!target.name.empty()) text += ' ' + detail::in_quotes(target.name);
      if (target.blockers.size() == 1) text += " (task " + std::to_string(target.blockers[0]) + ')';
    }
  }
  return text;
}

/// Sweeps again and again: a task that was being spawned during one sweep is caught by the next.
bool cancel_and_drain(detail::SchedulerState& state, TimePoint deadline) {
  Duration pause = std::chrono::milliseconds(10);
  for (;; pause = std::min<Duration>(2 * pause, std::chrono::seconds(1))) {
    const TimePoint sweep_again = std::min(deadline, std::chrono::steady_clock::now() + pause);
    if (!state.is_drained()) state.cancel_all();
    if (state.drain(sweep_again)) return true;
    const TimePoint now = std::chrono::steady_clock::now();
    const bool deadlocked = state.pool.queues.seeded && now < sweep_again;
    if (deadlocked || now >= deadline) return false;
  }
}

}  // namespace

Scheduler::Scheduler(Config config)
    : state_(std::make_unique<detail::SchedulerState>(std::move(config))) {}

Scheduler::~Scheduler() {
  if (!detail::was_forked() && !state_->is_in_use_at_exit()) {
    try {
      (void)shutdown_within(state_->has_stragglers ? Duration::zero() : Duration::max());
    } catch (...) {
      detail::fatal("cannot destroy a Scheduler: " +
                    detail::describe_exception(std::current_exception()));
    }
    if (!state_->has_stragglers) return;
  }
  // Tasks still use it; or its threads are in the parent process, and cannot be joined.
  state_.abandon();
}

void Scheduler::check_may_wait() const {
  if (detail::was_forked()) throw std::logic_error(std::string("weft: ") + detail::forked_message);
  const detail::TaskRecord* caller = detail::TaskRecord::current();
  if (caller && state_->owns(caller->worker())) {
    throw std::logic_error(
        "weft: a task called run or shutdown on its own scheduler, and would wait for itself");
  }
  state_->check_may_drive();
}

detail::TaskResult Scheduler::finish_run(detail::TaskRecord& root) {
  ++state_->runs;
  const std::unique_ptr<detail::SchedulerState, void (*)(detail::SchedulerState*)> running(
      state_.get(), [](detail::SchedulerState* state) { --state->runs; });
  bool drained = false;
  try {
    drained = state_->drain(never);
  } catch (...) {
    detail::detach_task(root);
    throw;
  }
  if (!drained && state_->pool.is_threaded()) drained = cancel_and_drain(*state_, never);
  if (!drained) {
    const std::string description = describe_deadlock(*state_);
    detail::detach_task(root);
    state_->fail_run();
    state_->has_stragglers = !cancel_and_drain(*state_, never);
    state_->admission.forget_failed_run();
    throw DeadlockError(description);
  }
  state_->admission.forget_failed_run();
  detail::TaskResult ended = detail::join_task(root);
  if (ended.failure) detail::rethrow_explained(ended.failure->exception);
  return ended;
}

std::vector<TaskSnapshot> Scheduler::shutdown_within(Duration limit) {
  // With nothing to wait for, any caller will do.
  if (detail::was_forked() || !state_->is_drained()) check_may_wait();
  state_->admission.stop_accepting();
  const TimePoint deadline = deadline_after(std::chrono::steady_clock::now(), limit);
  if (!cancel_and_drain(*state_, deadline)) {
    if (std::vector<TaskSnapshot> stragglers = state_->unfinished_tasks(); !stragglers.empty()) {
      state_->has_stragglers = true;
      return stragglers;
    }
    cancel_and_drain(*state_, never);  // The last ones were just ending.
  }
  state_->has_stragglers = false;
  state_->stop();
  return {};
}

std::size_t Scheduler::worker_count() const noexcept { return state_->worker_count(); }

SchedulerSnapshot Scheduler::stats() const { return state_->snapshot(); }

SchedulerSnapshot stats() {
  const detail::WorkerInfo* worker = detail::TaskRecord::current_for("weft::stats").worker();
  if (!worker) throw std::logic_error("weft::stats was called in a job that has no scheduler");
  return worker->owner.snapshot();
}

}  // namespace weft
