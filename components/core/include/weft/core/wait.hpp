#pragma once

#include <weft/core/detail/waiting.hpp>
#include <weft/core/interruption.hpp>
#include <weft/core/operation.hpp>

namespace weft {

/// Waits for `op` and returns its result. Parks a task, and blocks a plain thread.
///
/// In a cancelled task the operation is not attempted, and its result carries `Errc::cancelled`;
/// past a `Deadline` it carries `Errc::timed_out`. A result won before either is kept. A task that
/// never has to wait yields here now and then.
template <Waitable Op>
ResultOf<Op> wait(Op&& op) {
  const bool tried = detail::may_try_at_once();
  if (tried && detail::try_sole_arm(op)) return op.take(Outcome::ready);
  return op.take(detail::block_on(op, tried));
}

/// `wait` under a `Deadline`, except that an operation which is ready never misses `deadline`.
template <Waitable Op>
ResultOf<Op> wait_until(Op&& op, TimePoint deadline) {
  // Inside the deadline, the end of a turn could time the operation out untried.
  if (const Outcome turn = detail::secure_turn(); turn != Outcome::ready) return op.take(turn);
  const Deadline limit(deadline);
  return weft::wait(op);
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
