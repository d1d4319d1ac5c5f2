#pragma once

// Finds out whether a worker's tasks are coarse or fine, and keeps its offer up to date.
//
// Fine tasks that talk across workers are slowed so much by cache misses that they look coarse, and
// would stay spread. So a lap that crossings could have slowed is doubtful, and counts a little
// towards fine. The tasks then gather, and their true grain shows. Each time that it is coarse
// after all, doubt counts for less.

#include <utility>

#include "queue/offer.hpp"

namespace weft::detail {

/// A stretch of a worker's running time.
struct Lap {
  Duration time{};
  std::int64_t calls = 0;
  std::int64_t switches = 0;
};

/// Only the worker's thread uses it.
class GrainWatch {
 public:
  /// A task has come from another worker, or has been woken from here while it belonged to one.
  void note_crossing() noexcept { ++crossings_; }

  /// The tasks that a thief has taken are as its victim's were.
  void adopt(const Offer& victims, Offer& own) noexcept {
    note_crossing();
    if (victims.is_coarse() == own.is_coarse()) return;
    slow_lead_ = victims.is_coarse() ? memory : -memory;
    own.set_coarse(victims.is_coarse());
  }

  void add(const Lap& lap, Offer& offer) noexcept {
    judge(lap, offer);
    if (lap.time > long_run * std::clamp<std::int64_t>(lap.switches, 1, 5)) {
      sleeps_until_quiet_ = sleeps_that_forget;
    }
    paused_ = offer.is_calling() ? Duration::zero() : paused_ + lap.time;
    if (paused_ < offer.pause()) return;
    paused_ = Duration::zero();
    offer.end_pause();
  }

  /// Under a light load a worker wakes for a few short runs, which are over before a thief could
  /// help, and cost less than waking one.
  void note_sleep(Offer& offer) noexcept {
    if (sleeps_until_quiet_ > 0) {
      --sleeps_until_quiet_;
      return;
    }
    paused_ = Duration::zero();
    offer.close_for_a_while();
  }

 private:
  /// About what a cache miss to another core costs.
  static constexpr Duration coarse_grain = std::chrono::nanoseconds(120);
  static constexpr std::int64_t calls_per_switch = 2;
  static constexpr Duration most_cost_of_crossing = std::chrono::microseconds(4);
  static constexpr Duration memory = std::chrono::microseconds(500);
  static constexpr Duration long_run = std::chrono::microseconds(200);
  static constexpr int sleeps_that_forget = 16;
  static constexpr int least_trust = 2;
  static constexpr int most_trust = 128;

  void judge(const Lap& lap, Offer& offer) noexcept {
    const Duration excess = lap.time - coarse_grain * (lap.calls + calls_per_switch * lap.switches);
    const bool is_slow = excess > most_cost_of_crossing * std::exchange(crossings_, 0);
    const bool is_doubtful = !is_slow && excess > Duration::zero();
    // Any one lap may have been held up by the system.
    const Duration vote = std::min(lap.time, memory / 2);
    slow_lead_ += is_slow ? vote : is_doubtful ? -vote / trust_ : -vote;
    slow_lead_ = std::clamp(slow_lead_, -memory, memory);
    if (slow_lead_ == -memory) trust_ = least_trust;

    const bool is_coarse = slow_lead_ > Duration::zero();
    if (is_coarse == offer.is_coarse()) return;
    offer.set_coarse(is_coarse);
    if (is_doubtful) {
      offer.close_for_a_while();
      slow_lead_ = -memory / 4;
      trust_ = std::min(4 * trust_, most_trust);
    } else if (is_coarse && trust_ > least_trust) {
      slow_lead_ = memory;
    }
  }

  /// How much more of the recent time went by in slow laps than in quick ones.
  Duration slow_lead_{};
  /// A doubtful lap counts for one in so many of its time.
  int trust_ = least_trust;
  std::int64_t crossings_ = 0;
  int sleeps_until_quiet_ = sleeps_that_forget;
  Duration paused_{};
};

}  // namespace weft::detail
