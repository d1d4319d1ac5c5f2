#pragma once

#include <weft/core/detail/waiting.hpp>
#include <weft/core/interruption.hpp>
#include <weft/core/operation.hpp>

namespace weft {

/// Waits for `op` and returns its result. Parks a task, and blocks a plain thread.
///
/// In a cancelled task the operation is not attempted, and its result carries `Errc::cancelled`;
/// past a `Deadline` it carries `Errc::timed_out`. A result won before either is kept. A task that
/// has run for a millisecond gives way here, if others are waiting.
template <Waitable Op>
ResultOf<Op> wait(Op&& op) {
  const bool tried = detail::may_try_at_once();
  if (tried && detail::try_sole_arm(op)) return op.take(Outcome::ready);
  return op.take(detail::block_on(op, tried));
}

/// `wait` under a `Deadline`, except that an operation which is ready never misses `deadline`.
template <Waitable Op>
ResultOf<Op> wait_until(Op&& op, TimePoint deadline) {
  // Outside the new deadline, which must not time the operation out untried.
  if (!detail::may_try_at_once()) {
    if (const Outcome outcome = detail::give_way(); outcome != Outcome::ready) {
      return op.take(outcome);
    }
  }
  const Deadline limit(deadline);
  return op.take(detail::try_sole_arm(op) ? Outcome::ready : detail::block_on(op, true));
}

/// `wait_until` that long from now.
template <Waitable Op, class Rep, class Period>
ResultOf<Op> wait_for(Op&& op, std::chrono::duration<Rep, Period> limit) {
  return weft::wait_until(op, deadline_after(limit));
}

/// `wait` behind a `Shield`: only the operation itself can end it.
template <Waitable Op>
ResultOf<Op> wait_shielded(Op&& op) {
  const Shield shield;
  return weft::wait(op);
}

}  // namespace weft
