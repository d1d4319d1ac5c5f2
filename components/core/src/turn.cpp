// What every call that could wait goes through first: giving way, and noticing a passed deadline.
//
// A wait that parks meets its deadline through an alarm. One that is ready sets none, so a loop of
// them has to be stopped here. But a lone ready operation should not fail for lateness, nor should
// the clean-up after a timeout. So a deadline grants two short graces, at its first wait and after
// its first timeout, and outside those a ready operation fails once the deadline has passed.

#include <weft/core/detail/turn.hpp>
#include <weft/core/driver.hpp>

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

constexpr Duration longest_grace = std::chrono::milliseconds(1);

void begin_grace(ThreadState& thread, Waiter& waiter) noexcept {
  const Duration length =
      thread.alarms ? std::min(thread.alarms->resolution(), longest_grace) : longest_grace;
  // The count ends it under a manual clock that stands still.
  thread.grace = {&waiter, deadline_after(length), Countdown::longest};
}

bool is_overdue(ThreadState& thread, Waiter& waiter) noexcept {
  const bool is_far = waiter.deadline >= thread.far_future;
  if (waiter.grace == Grace::first_wait || waiter.grace == Grace::after_timeout) {
    waiter.grace = waiter.grace == Grace::first_wait ? Grace::none_yet : Grace::used_up;
    if (!is_far) begin_grace(thread, waiter);
    return false;
  }
  if (is_far) return false;
  const TimePoint now = Clock::now();
  if (now < waiter.deadline) return false;
  ThreadState::RunningGrace& grace = thread.grace;
  if (grace.waiter == &waiter && now < grace.ends && --grace.calls_left > 0) return false;
  grace.waiter = nullptr;
  return true;
}

}  // namespace

bool has_passed(TimePoint deadline) noexcept {
  return deadline < this_thread().far_future && Clock::now() >= deadline;
}

bool may_try_after_checks() noexcept {
  ThreadState& thread = this_thread();
  Waiter& waiter = current_waiter();
  if (thread.countdown.has_run_out() && waiter.check_in()) {
    thread.must_yield = true;
    return false;
  }
  return !waiter.is_cancelled() && !is_overdue(thread, waiter);
}

Outcome interruption_of(Waiter& waiter) noexcept {
  if (waiter.is_cancelled()) return Outcome::cancelled;
  if (!is_overdue(this_thread(), waiter)) return Outcome::ready;
  waiter.note_timeout();
  return Outcome::timed_out;
}

Outcome give_way() noexcept {
  Waiter& waiter = current_waiter();
  if (take_request_to_yield()) waiter.give_way();
  return interruption_of(waiter);
}

void check_in_and_give_way() noexcept {
  if (Waiter& waiter = current_waiter(); waiter.check_in()) waiter.give_way();
}

}  // namespace weft::detail
