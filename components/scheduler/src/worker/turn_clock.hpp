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
#include "queue/grain_watch.hpp"
#include "task/counters.hpp"

namespace weft::detail {

class TurnClock {
 public:
  TurnClock(const Config& config, const Counter& runs) noexcept
      : has_monitor_(config.mode == Mode::threaded),
        manual_(has_monitor_ ? nullptr : config.clock),
        runs_(runs) {}

  /// Leaves out the time since the last lap, which the worker has spent idle.
  void skip(ThreadState& thread) noexcept {
    read(thread);
    thread.countdown.restart(calls_);
  }

  /// Since the last lap, at a check-in.
  Lap lap(ThreadState& thread) noexcept {
    Lap lap = last_lap(thread);
    if (has_monitor_ && lap.time < check_in_gap) {
      calls_ = std::min(2 * calls_, most_calls);
    } else if (lap.time > 2 * check_in_gap) {
      calls_ = 1;
    }
    thread.countdown.restart(calls_);
    // A manual clock may stand still, and a run by it must not depend on real time.
    if (manual_) lap.time += turn_length / Countdown::longest;
    return lap;
  }

  /// Since the last lap, as the worker goes idle.
  Lap last_lap(ThreadState& thread) noexcept {
    const TimePoint before = last_read_;
    const std::uint64_t runs_before = std::exchange(runs_at_lap_, runs_.value());
    return {.time = read(thread) - before,
            .calls = calls_ - thread.countdown.calls_left(),
            .switches = static_cast<std::int64_t>(runs_at_lap_ - runs_before)};
  }

  TimePoint last_read() const noexcept { return last_read_; }

  /// A `coarse_time()`.
  std::uint32_t coarse_now() const noexcept { return coarse_now_; }

 private:
  static constexpr Duration check_in_gap = turn_length / 10;
  static constexpr std::int32_t most_calls = 2048;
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
  const Counter& runs_;
  std::uint64_t runs_at_lap_ = runs_.value();
  std::int32_t calls_ = 1;
  std::uint32_t coarse_now_ = 0;
  TimePoint last_read_{};
};

}  // namespace weft::detail
