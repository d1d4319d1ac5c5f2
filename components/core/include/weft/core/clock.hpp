#pragma once

#include <chrono>

namespace weft {

using Duration = std::chrono::steady_clock::duration;
using TimePoint = std::chrono::steady_clock::time_point;

/// The deadline that never comes.
inline constexpr TimePoint never = TimePoint::max();

/// `std::chrono::steady_clock`, unless the calling thread follows a `ManualClock`. Thread-safe.
struct Clock {
  using duration = Duration;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = TimePoint;
  static constexpr bool is_steady = true;

  static TimePoint now() noexcept;
};

/// Any duration as a `Duration`: rounded up, negative and NaN as zero, too long as the maximum.
template <class Rep, class Period>
constexpr Duration saturate(std::chrono::duration<Rep, Period> span) noexcept {
  using Approximate = std::chrono::duration<double, Duration::period>;
  constexpr double nearly_longest = 9.2e18;
  const double ticks = Approximate(span).count();
  if (!(ticks > 0)) return Duration::zero();
  if (ticks >= nearly_longest) return Duration::max();
  using Factor = std::ratio_divide<Period, Duration::period>;
  if constexpr (Factor::den == 1 && !std::chrono::treat_as_floating_point_v<Rep>) {
    return span;
  } else {
    // An integer conversion would multiply before it divides, and could overflow.
    return std::chrono::ceil<Duration>(std::chrono::duration<long double, Duration::period>(span));
  }
}

/// `start + span`, or `never` if that is out of range.
template <class Rep, class Period>
constexpr TimePoint deadline_after(TimePoint start,
                                   std::chrono::duration<Rep, Period> span) noexcept {
  const Duration length = saturate(span);
  return length == Duration::max() || start > never - length ? never : start + length;
}

template <class Rep, class Period>
TimePoint deadline_after(std::chrono::duration<Rep, Period> span) noexcept {
  return deadline_after(Clock::now(), span);
}

}  // namespace weft
