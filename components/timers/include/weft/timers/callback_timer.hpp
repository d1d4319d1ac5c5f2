#pragma once

#include <weft/timers/detail/timer_node.hpp>

namespace weft {

/// A one-shot timer that calls a function, with no task waiting for it. Thread-safe.
///
/// Made on a worker, it belongs to that worker's wheel and follows that scheduler's clock. It does
/// not keep the scheduler running, and does not fire once that has stopped. Made anywhere else, it
/// belongs to one thread that the process starts for the purpose.
///
/// The callback runs outside any task and holds up other timers, so it must be short and must not
/// wait: set an event, `try_send`, or cancel a task. It may reset or cancel any timer, and destroy
/// its own as its last act. An exception from it is reported on standard error.
class CallbackTimer {
 public:
  /// Not armed yet. Throws `std::invalid_argument` if `callback` is empty, and `std::logic_error`
  /// if the caller follows a manual clock but is not on a worker with timers.
  explicit CallbackTimer(std::function<void()> callback);

  template <class Rep, class Period>
  CallbackTimer(std::chrono::duration<Rep, Period> delay, std::function<void()> callback)
      : node_(home_for(callback), std::move(callback)) {
    reset(delay);
  }

  CallbackTimer(TimePoint deadline, std::function<void()> callback)
      : CallbackTimer(std::move(callback)) {
    reset_at(deadline);
  }

  /// Cancels it.
  ~CallbackTimer() {
    if (node_.in_use.load(std::memory_order_acquire)) retire();
  }

  /// True if that prevented a call. Either way the callback is not running afterwards: one that is
  /// under way is waited for, unless the caller is itself a timer's callback.
  bool cancel() noexcept;

  /// `cancel`, then arms it for `deadline`, in one step. Throws `std::system_error` with
  /// `Errc::closed` if its scheduler has stopped.
  bool reset_at(TimePoint deadline);

  /// `reset_at` that long from now.
  template <class Rep, class Period>
  bool reset(std::chrono::duration<Rep, Period> delay) {
    return reset_after(saturate(delay));
  }

 private:
  static detail::TimerQueue& home_for(const std::function<void()>& callback);
  bool reset_after(Duration delay);
  void retire() noexcept;

  detail::CallbackNode node_;
};

}  // namespace weft
