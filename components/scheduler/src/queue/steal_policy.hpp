#pragma once

// When an idle worker steals, and from whom; offer.hpp is the victim's side.
//
// A worker often gets to a queued task itself within nanoseconds, so a thief takes only from a
// backlog that it has seen stand for a moment.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "queue/offer.hpp"

namespace weft::detail {

class StealPolicy {
 public:
  /// How long a backlog must stand.
  static constexpr Duration patience_with_coarse = std::chrono::nanoseconds(400);
  static constexpr Duration patience_with_fine = std::chrono::microseconds(4);
  /// How long a thief looks before it sleeps.
  static constexpr Duration shortest_search = std::chrono::microseconds(16);
  static constexpr Duration longest_search = std::chrono::microseconds(128);
  /// Tasks that talk to each other are on one worker again within this, and leave the other idle.
  static constexpr Duration time_to_gather = std::chrono::milliseconds(2);

  struct Observation {
    bool has_backlog = false;
    std::uint32_t times_emptied = 0;
    std::uint32_t distance = 0;
    bool is_coarse = false;
  };

  /// What a thief did with fine tasks, until it was idle again or they had had `time_to_gather`.
  struct Trial {
    std::size_t tasks = 0;
    Duration time{};
    /// For anything but their children.
    bool tasks_waited = false;
    /// It slept, or was stuck.
    bool victim_paused = false;
  };

  static bool has_paid(const Trial& trial) noexcept {
    if (trial.tasks_waited) return !trial.victim_paused && trial.time > time_to_gather;
    return trial.time > cost_per_steal + static_cast<Duration::rep>(trial.tasks) * cost_per_task;
  }

  /// Looks at all `workers` from `first` on, and returns the nearest that is worth robbing.
  std::optional<std::size_t> choose(TimePoint now, std::size_t workers, std::size_t first,
                                    auto look) {
    watches_.resize(workers);
    std::optional<std::size_t> victim;
    std::uint32_t nearest = 0;
    for (std::size_t step = 0; step < watches_.size(); ++step) {
      const std::size_t worker = (first + step) % watches_.size();
      const Observation seen = look(worker);
      const Duration patience = seen.is_coarse ? patience_with_coarse : patience_with_fine;
      Watch& watch = watches_[worker];
      if (!seen.has_backlog || !watch.had_backlog || seen.times_emptied != watch.times_emptied) {
        watch = {now, seen.times_emptied, seen.has_backlog};
      } else if (now - watch.since >= patience && (!victim || seen.distance < nearest)) {
        victim = worker;
        nearest = seen.distance;
      }
    }
    return victim;
  }

  void begin_search(TimePoint now) noexcept {
    for (Watch& watch : watches_) watch = {};
    idle_since_ = now;
  }

  /// Waking up takes tens of microseconds, so it is worth looking on through gaps that short.
  void end_search(TimePoint now) noexcept {
    search_time_ = now - idle_since_ <= longest_search ? 2 * search_time_ : search_time_ / 2;
    search_time_ = std::clamp(search_time_, shortest_search, longest_search);
  }

  Duration search_time() const noexcept { return search_time_; }

 private:
  static constexpr Duration cost_per_steal = std::chrono::microseconds(3);
  static constexpr Duration cost_per_task = std::chrono::nanoseconds(700);

  struct Watch {
    TimePoint since{};
    std::uint32_t times_emptied = 0;
    bool had_backlog = false;
  };

  std::vector<Watch> watches_;
  TimePoint idle_since_{};
  Duration search_time_ = shortest_search;
};

}  // namespace weft::detail
