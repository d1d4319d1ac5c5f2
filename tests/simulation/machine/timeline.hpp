#pragma once

#include <weft/core/clock.hpp>

#include <cstdint>
#include <queue>
#include <vector>

namespace weft::simulation {

/// A simulated thread. It has at most one appointment.
class Actor {
 public:
  virtual ~Actor() = default;
  virtual void act() = 0;

 private:
  friend class Timeline;
  TimePoint due_ = never;
  std::uint64_t appointment_ = 0;
};

class Timeline {
 public:
  TimePoint now() const { return now_; }

  /// Does nothing if `actor` is due sooner.
  void call_by(TimePoint time, Actor& actor) {
    if (time >= actor.due_) return;
    actor.due_ = time;
    actor.appointment_ = ++appointments_;
    entries_.push({time, appointments_, &actor});
  }

  /// Moves on to the next appointment, which must exist.
  void advance() {
    const Entry entry = entries_.top();
    entries_.pop();
    if (entry.appointment != entry.actor->appointment_) return;
    now_ = std::max(now_, entry.time);
    entry.actor->due_ = never;
    entry.actor->act();
  }

 private:
  struct Entry {
    bool operator<(const Entry& other) const {
      return time != other.time ? time > other.time : appointment > other.appointment;
    }

    TimePoint time;
    std::uint64_t appointment;
    Actor* actor;
  };

  std::priority_queue<Entry> entries_;
  TimePoint now_{};
  std::uint64_t appointments_ = 0;
};

}  // namespace weft::simulation
