#pragma once

// The start of every call that could wait; see turn.cpp.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/outcome.hpp>

#include <utility>

namespace weft::detail {

bool may_try_after_checks() noexcept;

/// Counts the call. False if the caller has to give way, is cancelled or is past its deadline. It
/// must then not try its operation before `give_way`, or its equal for a coroutine, allows that.
[[gnu::always_inline]] inline bool may_try_at_once() noexcept {
  ThreadState& thread = this_thread();
  const Waiter* waiter = thread.task.load(std::memory_order_relaxed);
  if (!waiter) waiter = thread.own_waiter;
  const bool has_calls_left = thread.countdown.count_call();
  if (has_calls_left && (!waiter || (waiter->deadline == never && !waiter->is_cancelled())))
      [[likely]] {
    return true;
  }
  return may_try_after_checks();
}

/// Follows a false `may_try_at_once`, and yields if that was why. `ready` if the operation may be
/// tried now, and otherwise the interruption.
Outcome give_way() noexcept;

// The two halves of `give_way`, for a coroutine, which leaves its worker between them.
inline bool take_request_to_yield() noexcept {
  return std::exchange(this_thread().must_yield, false);
}
Outcome interruption_of(Waiter& waiter) noexcept;

/// For a call that has done too much work to count as one.
void check_in_and_give_way() noexcept;

/// For a call that could have waited but has no need to, and that reports no interruption.
[[gnu::always_inline]] inline void give_way_if_due() noexcept {
  if (!this_thread().countdown.count_call()) [[unlikely]] {
    check_in_and_give_way();
  }
}

/// The first half of `give_way_if_due`, for a caller that has a lock to release before it does.
[[gnu::always_inline]] inline bool is_due_to_give_way() noexcept {
  return !this_thread().countdown.count_call() && current_waiter().check_in();
}

/// By the caller's clock, which it does not read if `deadline` is far off.
bool has_passed(TimePoint deadline) noexcept;

}  // namespace weft::detail
