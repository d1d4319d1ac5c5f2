#pragma once

#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

#include <concepts>

namespace weft {

/// Waits, with a lock released, until notified. `Lock` is anything with `lock` and `unlock`, such
/// as `std::unique_lock<weft::Mutex>`; it is held again when a wait returns, however it ended.
///
/// Waiters are notified in order of arrival. A notification is never spent on a wait that reports
/// `cancelled` or `timed_out`. Only a select may wake spuriously. Thread-safe; it may be destroyed
/// as soon as the last wait on it has returned.
class ConditionVariable {
 public:
  template <class Lock>
  class Wait;

  ConditionVariable() = default;
  explicit ConditionVariable(std::string_view name) : queue_(name) {}

  void notify_one() noexcept;
  void notify_all() noexcept;

  /// Errors: `cancelled`, `timed_out`. A loop must stop at either: every later wait fails at once,
  /// and releases the lock only to give way at the end of the task's turn.
  template <class Lock>
  Result<void> wait(Lock& lock) {
    // Not `weft::wait`, which would give way with the lock held. A wait that parks has no need to.
    const bool is_due = detail::is_due_to_give_way();
    Wait<Lock> notified = async_wait(lock);
    Outcome outcome = detail::interruption_of(detail::current_waiter());
    if (outcome == Outcome::ready) outcome = detail::block_on(notified, true);
    const Result<void> result = notified.take(outcome);
    if (is_due && !result) give_way_without(lock);
    return result;
  }

  /// Succeeds exactly if `condition()` holds at the end. A task whose turn is over first gives
  /// way, with the lock released.
  template <class Lock>
  Result<void> wait(Lock& lock, std::predicate auto condition) {
    if (detail::is_due_to_give_way()) give_way_without(lock);
    Result<void> waited;
    while (!condition()) {
      if (!waited) return waited;
      waited = wait(lock);
    }
    return {};
  }

  /// `wait` under a deadline, with or without a condition.
  template <class Lock, std::predicate... Condition>
  Result<void> wait_until(Lock& lock, TimePoint deadline, Condition... condition) {
    const Deadline limit(deadline);
    return wait(lock, std::move(condition)...);
  }

  template <class Lock, class Rep, class Period, std::predicate... Condition>
  Result<void> wait_for(Lock& lock, std::chrono::duration<Rep, Period> limit,
                        Condition... condition) {
    return wait_until(lock, deadline_after(limit), std::move(condition)...);
  }

  /// In a select the lock is held again afterwards, whichever arm wins. Two arms of one select must
  /// not share a lock.
  template <class Lock>
  Wait<Lock> async_wait(Lock& lock) noexcept {
    return Wait<Lock>(*this, lock);
  }

 private:
  friend detail::QueuedWait<ConditionVariable>;

  // If it is a `std::mutex`, a task that needs it would block the worker that its holder waits for.
  static void give_way_without(auto& lock) {
    lock.unlock();
    detail::current_waiter().give_way();
    lock.lock();
  }

  detail::WaitQueue queue_;
  detail::LastUser notifier_;
};

template <class Lock>
class [[nodiscard]] ConditionVariable::Wait final : public detail::QueuedWait<ConditionVariable> {
 public:
  // A select that goes round again was out of the queue for a while, and may have missed a notify.
  bool try_complete() override { return was_withdrawn_; }

  bool enlist(Ticket given) noexcept override {
    if (!enlist_unless(given, [this] { return was_withdrawn_; })) return false;
    released_ = true;
    lock_->unlock();
    return true;
  }

  void withdraw() noexcept override {
    QueuedWait::withdraw();
    was_withdrawn_ = true;
    lock_again();
  }

  Result<void> take(Outcome outcome) {
    was_withdrawn_ = false;
    lock_again();
    return to_result(outcome);
  }

  WaitTarget describe() const override {
    return queue().target(WaitKind::condition, primitive().notifier_.as(LastUse::Kind::notified));
  }

 private:
  friend ConditionVariable;
  Wait(ConditionVariable& condition, Lock& lock) noexcept : QueuedWait(condition), lock_(&lock) {}

  void lock_again() {
    if (std::exchange(released_, false)) lock_->lock();
  }

  Lock* lock_;
  bool released_ = false;
  bool was_withdrawn_ = false;
};

}  // namespace weft
