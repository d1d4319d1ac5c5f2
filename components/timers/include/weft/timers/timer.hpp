#pragma once

#include <weft/core/result.hpp>
#include <weft/timers/detail/due_time.hpp>

namespace weft {

/// A one-shot timer to wait for. Once its deadline has passed, every wait succeeds until the next
/// `reset` or `cancel`; a wait that begins after either never sees the old deadline.
///
/// Thread-safe. It must outlive its waits.
class Timer {
 public:
  class Wait;

  /// Waits for a timer with no deadline go on until it is given one.
  explicit Timer(TimePoint deadline = never) noexcept : due_(deadline) {}
  template <class Rep, class Period>
  explicit Timer(std::chrono::duration<Rep, Period> delay) noexcept : due_(deadline_after(delay)) {}

  /// Errors: `closed` if the timer is cancelled; `cancelled`, `timed_out`.
  [[nodiscard]] Result<void> wait();
  Wait async_wait() noexcept;

  /// Sets a new deadline, also for those who already wait. True if the old one was still to come.
  bool reset_at(TimePoint deadline) noexcept;
  template <class Rep, class Period>
  bool reset(std::chrono::duration<Rep, Period> delay) noexcept {
    return reset_at(deadline_after(delay));
  }

  /// Ends waits with `Errc::closed`, until the next reset. True if the deadline was still to come.
  /// To switch a timer off and leave its waiters waiting, use `reset_at(never)`.
  bool cancel() noexcept;

  /// `never` once cancelled.
  TimePoint deadline() const noexcept;
  bool expired() const noexcept;

 private:
  detail::DueTime due_;
};

class [[nodiscard]] Timer::Wait final : public detail::DueTimeWait {
 public:
  bool try_complete() override;
  WaitTarget describe() const override;
  Result<void> take(Outcome outcome) const noexcept { return result(outcome); }

 private:
  friend Timer;
  explicit Wait(Timer& timer) noexcept : DueTimeWait(timer.due_) {}
};

inline Timer::Wait Timer::async_wait() noexcept { return Wait(*this); }

}  // namespace weft
