#pragma once

// When a worker counts as stuck, and when spare workers are called in.
//
// A task cannot be preempted, so if every worker is stuck, only another thread can run the rest. A
// woken task gets one at once. It would be no better off if that thread went on to the tasks in
// line and got stuck in one, so each spare has a `Duty`. Threads that compute take the processors
// from each other, so their number is kept low; those that are blocked cost only memory.

#include <array>
#include <optional>

#include "queue/queues.hpp"

namespace weft::detail {

/// How often the monitor asks each busy worker to check in.
inline constexpr Duration monitor_tick = turn_length;
/// The same under a light load, when it has just found every worker asleep.
inline constexpr Duration light_monitor_tick = monitor_tick + monitor_tick / 2;

/// How long one worker has left the monitor's requests unanswered.
class StallWatch {
 public:
  /// `gap` is the time since the last request.
  void observe(bool answered, Duration gap) noexcept {
    // After a long gap the whole process was probably stopped, and the worker with it.
    const Duration longest_gap = is_stuck() ? 10 * monitor_tick : monitor_tick;
    silence_ = answered ? Duration::zero() : silence_ + std::min(gap, longest_gap);
  }

  Duration silence() const noexcept { return silence_; }
  bool is_stuck() const noexcept { return silence_ >= monitor_tick + monitor_tick / 2; }
  /// How soon to ask again.
  Duration next_gap() const noexcept {
    return silence_ > Duration::zero() && !is_stuck() ? monitor_tick / 2 : monitor_tick;
  }

 private:
  Duration silence_{};
};

/// Whether woken tasks stay in the shared queues while some worker is stuck. They may have waited
/// long on that one, and a worker that is busy now may get stuck too before its turn is over.
class WokenWatch {
 public:
  void observe(bool any_wait) noexcept { ticks_ = any_wait ? std::min(ticks_ + 1, 2) : 0; }

  bool are_overdue() const noexcept { return ticks_ == 2; }
  /// How soon to look again.
  Duration next_gap() const noexcept { return ticks_ == 1 ? monitor_tick / 2 : monitor_tick; }

 private:
  int ticks_ = 0;
};

/// What the workers are doing at one tick of the monitor.
class Census {
 public:
  /// `limit` is `Config::max_extra_workers`.
  Census(std::optional<std::size_t> limit, WokenWatch woken) noexcept
      : limit_(limit), woken_(woken) {}

  /// A worker that will look at the shared queues before it runs a task.
  void add_free(Duty duty) noexcept { widest_free_ = std::max(widest_free_, duty); }
  /// One that will when its turn is over.
  void add_busy(Duty duty) noexcept;
  /// Those that are stuck in a task.
  void add_stuck_permanent(Duration silence) noexcept;
  void add_stuck_spare(Duty duty, Duration silence, bool is_blocked) noexcept;

  /// How many more spares to give `duty`, if `waiting` turns need it.
  std::size_t spares_to_call(Duty duty, std::size_t waiting) const noexcept;
  /// Whether spares that were blocked have gone on to compute, so that one should leave.
  bool has_too_many_computing(Duty duty) const noexcept {
    return of(duty).computing > most_computing(duty);
  }

 private:
  struct Spares {
    std::size_t blocked = 0;
    std::size_t computing = 0;
    Duration shortest_computation = Duration::max();
  };

  const Spares& of(Duty duty) const noexcept { return spares_[static_cast<std::size_t>(duty)]; }
  std::size_t most_computing(Duty duty) const noexcept;

  std::optional<std::size_t> limit_;
  WokenWatch woken_;
  Duty widest_free_ = Duty::none;
  Duty widest_busy_ = Duty::none;
  Duration shortest_permanent_stall_ = Duration::max();
  std::array<Spares, 4> spares_{};
};

}  // namespace weft::detail
