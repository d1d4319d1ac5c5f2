#pragma once

// Tells a worker how long it has been running tasks, without reading a clock at every call.
//
// The worker reads it at each check-in. With a monitor, check-ins are spaced by the rate of calls
// so far, and the monitor's requests bound the gap if that rate suddenly falls. Without one nothing
// would, so every call is a check-in.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/manual_clock.hpp>
#include <weft/scheduler/config.hpp>

#include "queue/bundle.hpp"

namespace weft::detail {

class TurnClock {
 public:
  explicit TurnClock(const Config& config) noexcept
      : has_monitor_(config.mode == Mode::threaded),
        manual_(has_monitor_ ? nullptr : config.clock) {}

  /// Leaves out the time since the last `lap`, which the worker has spent idle.
  void skip(ThreadState& thread) noexcept {
    read(thread);
    thread.countdown.restart(calls_);
  }

  /// The time since the last call.
  Duration lap(ThreadState& thread) noexcept {
    const TimePoint before = last_read_;
    const Duration time = read(thread) - before;
    if (has_monitor_ && time < check_in_gap) {
      calls_ = std::min(2 * calls_, Countdown::longest);
    } else if (time > 2 * check_in_gap) {
      calls_ = 1;
    }
    thread.countdown.restart(calls_);
    // A manual clock may stand still, and a run by it must not depend on real time.
    return manual_ ? time + turn_length / Countdown::longest : time;
  }

  /// A `coarse_time()`.
  std::uint32_t coarse_now() const noexcept { return coarse_now_; }

 private:
  static constexpr Duration check_in_gap = turn_length / 10;
  /// The monitor asks a hundred times before this has gone by.
  static constexpr Duration far_off = 100 * turn_length;

  TimePoint read(ThreadState& thread) noexcept {
    const TimePoint now = std::chrono::steady_clock::now();
    coarse_now_ = coarse_time(now);
    if (!thread.clock) thread.far_future = now + far_off;
    return last_read_ = manual_ ? manual_->now() : now;
  }

  const bool has_monitor_;
  const ManualClock* const manual_;
  std::int32_t calls_ = 1;
  std::uint32_t coarse_now_ = 0;
  TimePoint last_read_{};
};

}  // namespace weft::detail
