#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/exit.hpp>
#include <weft/timers/detail/due_time.hpp>

#include <mutex>

namespace weft::detail {

DueTime::~DueTime() {
  const std::lock_guard held(lock);
  if (!waiters.empty() && !is_inside_exit()) {
    fatal("a Timer or Ticker was destroyed while somebody waited for it");
  }
}

bool DueTime::move_to(TimePoint next, WakeList& woken) noexcept {
  const TimePoint old = std::exchange(time, next);
  closed = false;
  if (next < old) woken.claim_all(waiters, Outcome::retry);
  // The clock is read under the lock, so true means that no wait for the old time has succeeded.
  return old != never && Clock::now() < old;
}

bool DueTime::close(WakeList& woken) noexcept {
  const bool was_pending = move_to(never, woken);
  closed = true;
  woken.claim_all(waiters, Outcome::closed);
  return was_pending;
}

bool DueTimeWait::look(TimePoint now) noexcept {
  seen_ = due_->time;
  saw_closed_ = due_->closed;
  return saw_closed_ || (seen_ != never && now >= seen_);
}

bool DueTimeWait::enlist(Ticket ticket) noexcept {
  const std::lock_guard held(due_->lock);
  if (due_->closed || due_->time < seen_) return false;
  due_->waiters.push_back(node_, ticket);
  return true;
}

void DueTimeWait::withdraw() noexcept {
  const std::lock_guard held(due_->lock);
  due_->waiters.remove(node_);
}

Result<void> DueTimeWait::result(Outcome outcome) const noexcept {
  return to_result(outcome == Outcome::ready && saw_closed_ ? Outcome::closed : outcome);
}

}  // namespace weft::detail
