#pragma once

// When an idle worker steals, and from whom.
//
// Moving a task to another core costs more than running a small one, so a thief leaves a worker
// alone until that worker has had a backlog, without a break, for as long as the thief's patience.
// Patience grows when stolen tasks turn out to be too small to pay for the move, and shrinks when
// they pay or as time goes by.

#include <weft/core/clock.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

namespace weft::detail {

class StealPolicy {
 public:
  static constexpr Duration least_patience = std::chrono::microseconds(4);
  static constexpr Duration most_patience = std::chrono::microseconds(500);

  struct Observation {
    bool has_backlog = false;
    std::uint32_t times_emptied = 0;
    std::uint32_t distance = 0;
  };

  /// Looks at all `workers` from `first` on, and returns the nearest that is worth robbing.
  std::optional<std::size_t> choose(TimePoint now, std::size_t workers, std::size_t first,
                                    auto look) {
    watches_.resize(workers);
    if (now - adjusted_ > forgetting_time) adjust(now, patience_ / 2);
    std::optional<std::size_t> victim;
    std::uint32_t nearest = 0;
    saw_activity_ = false;
    for (std::size_t step = 0; step < watches_.size(); ++step) {
      const std::size_t worker = (first + step) % watches_.size();
      const Observation seen = look(worker);
      Watch& watch = watches_[worker];
      saw_activity_ |=
          seen.has_backlog || (watch.is_set && seen.times_emptied != watch.times_emptied);
      if (!seen.has_backlog || !watch.had_backlog || seen.times_emptied != watch.times_emptied) {
        watch = {now, seen.times_emptied, seen.has_backlog, true};
      } else if (now - watch.since >= patience_ && (!victim || seen.distance < nearest)) {
        victim = worker;
        nearest = seen.distance;
      }
    }
    return victim;
  }

  /// Whether, at the last look, some worker had a backlog or was getting through tasks.
  bool saw_activity() const noexcept { return saw_activity_; }

  void stole(TimePoint now, std::size_t count) noexcept {
    stolen_at_ = now;
    stolen_ = static_cast<std::int64_t>(count);
  }

  /// The thief has run out of work.
  void begin_search(TimePoint now) noexcept {
    for (Watch& watch : watches_) watch = {};
    if (stolen_ == 0) return;
    const bool paid = now - stolen_at_ > cost_per_steal + stolen_ * cost_per_task;
    adjust(now, paid ? patience_ / 2 : patience_ * 4);
    stolen_ = 0;
  }

  Duration patience() const noexcept { return patience_; }

 private:
  static constexpr Duration cost_per_steal = std::chrono::microseconds(3);
  static constexpr Duration cost_per_task = std::chrono::nanoseconds(700);
  static constexpr Duration forgetting_time = std::chrono::milliseconds(10);

  struct Watch {
    TimePoint since{};
    std::uint32_t times_emptied = 0;
    bool had_backlog = false;
    bool is_set = false;
  };

  void adjust(TimePoint now, Duration patience) noexcept {
    patience_ = std::clamp(patience, least_patience, most_patience);
    adjusted_ = now;
  }

  std::vector<Watch> watches_;
  Duration patience_ = least_patience;
  TimePoint adjusted_{};
  TimePoint stolen_at_{};
  std::int64_t stolen_ = 0;
  bool saw_activity_ = false;
};

}  // namespace weft::detail
