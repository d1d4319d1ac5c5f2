#pragma once

#include <weft/core/result.hpp>
#include <weft/timers/detail/due_time.hpp>

#include <cstdint>

namespace weft {

/// What a `Ticker` does when several ticks have come due since the last was taken.
enum class MissedTicks : std::uint8_t {
  skip,   ///< Gives the latest, and counts the others as missed. The schedule is kept.
  burst,  ///< Gives every one, without waiting, until it has caught up. The schedule is kept.
  delay,  ///< Like `skip`, but the next tick is a whole period from now: the schedule shifts.
};

struct Tick {
  /// When it was due, not when it was taken.
  TimePoint time{};
  /// How many ticks before it were dropped.
  std::uint64_t missed = 0;
};

/// Ticks at whole multiples of its period after its start, so lateness does not add up. Each tick
/// goes to one waiter, and a select arm that loses takes none.
///
/// Thread-safe. It must outlive its waits.
class Ticker {
 public:
  class Wait;

  /// The first tick is one period from now. Throws `std::invalid_argument` unless it is positive.
  template <class Rep, class Period>
  explicit Ticker(std::chrono::duration<Rep, Period> period, MissedTicks policy = MissedTicks::skip)
      : Ticker(deadline_after(period), period, policy) {}

  template <class Rep, class Period>
  Ticker(TimePoint first, std::chrono::duration<Rep, Period> period,
         MissedTicks policy = MissedTicks::skip)
      : due_(first), period_(checked(saturate(period))), policy_(policy) {}

  /// Takes the next tick. Errors: `closed` if the ticker is cancelled; `cancelled`, `timed_out`.
  [[nodiscard]] Result<Tick> wait();
  Wait async_wait() noexcept;

  /// Drops any tick that is due, and starts afresh from now. Throws like the constructor.
  template <class Rep, class Period>
  void reset(std::chrono::duration<Rep, Period> period) {
    restart(checked(saturate(period)));
  }

  /// Drops any tick that is due, and ends waits with `Errc::closed`, until the next reset.
  void cancel() noexcept;

 private:
  static Duration checked(Duration period);
  void restart(Duration period) noexcept;
  Tick take_tick(TimePoint now) noexcept;

  detail::DueTime due_;
  Duration period_;  // under the lock of `due_`
  MissedTicks policy_;
};

class [[nodiscard]] Ticker::Wait final : public detail::DueTimeWait {
 public:
  bool try_complete() override;
  WaitTarget describe() const override;
  Result<Tick> take(Outcome outcome) const noexcept;

 private:
  friend Ticker;
  explicit Wait(Ticker& ticker) noexcept : DueTimeWait(ticker.due_), ticker_(&ticker) {}

  Ticker* ticker_;
  Tick tick_;
};

inline Ticker::Wait Ticker::async_wait() noexcept { return Wait(*this); }

}  // namespace weft
