#pragma once

#include <weft/core/operation.hpp>
#include <weft/core/result.hpp>

namespace weft {

/// Ready from a point in time on. The time is fixed when it is made, so one `Sleep` can bound a
/// whole loop of selects.
class [[nodiscard]] Sleep final : public Operation {
 public:
  TimePoint deadline() const noexcept { return deadline_; }

  bool try_complete() override;
  bool enlist(Ticket /*ticket*/) noexcept override { return true; }
  void withdraw() noexcept override {}
  TimePoint retry_at() const noexcept override { return deadline_; }
  WaitTarget describe() const override;
  static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }

 private:
  friend Sleep async_sleep_until(TimePoint deadline) noexcept;
  explicit Sleep(TimePoint deadline) noexcept : deadline_(deadline) {}

  TimePoint deadline_;
};

/// Returns at `deadline` or later. Errors: `cancelled`, `timed_out`. In a task it throws
/// `std::logic_error` if the scheduler has no timers plug-in.
[[nodiscard]] Result<void> sleep_until(TimePoint deadline);

/// `sleep_until` that long from now. Zero or less does not wait; too long to count is for ever.
template <class Rep, class Period>
[[nodiscard]] Result<void> sleep(std::chrono::duration<Rep, Period> span) {
  return sleep_until(deadline_after(span));
}

inline Sleep async_sleep_until(TimePoint deadline) noexcept { return Sleep(deadline); }

template <class Rep, class Period>
Sleep async_sleep(std::chrono::duration<Rep, Period> span) noexcept {
  return async_sleep_until(deadline_after(span));
}

}  // namespace weft
