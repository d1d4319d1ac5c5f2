#pragma once

// Which reactor a descriptor lives on. Two forces move it. It follows a task that keeps reading it
// from another worker, which spreads a heavy load as the scheduler spreads the tasks. And a worker
// that mostly waits gives its descriptors to another such, since waking a thread costs more than
// handling an event does. Their tasks then go where they are woken.

#include <weft/core/clock.hpp>

#include <atomic>
#include <cstdint>

namespace weft::reactor::detail {

class Reactor;

/// When one descriptor should move.
class Mobility {
 public:
  /// Counts a wait by the caller. Null if the descriptor had better stay at `home`.
  Reactor* better_home(const Reactor& home) noexcept;

 private:
  std::uint16_t waits_from_elsewhere_ = 0;
  std::uint16_t offers_declined_ = 0;
  /// Grows with each move, so that a task which cannot follow, being pinned, is soon left in peace.
  std::uint16_t offers_to_decline_ = 0;
};

/// The share of its time that a worker does not spend waiting for events, in percent.
class Utilisation {
 public:
  // For whoever polls.
  void begin_sleep(TimePoint now) noexcept { waiting_since_ = now; }
  /// True if there is a new figure.
  bool end_poll(TimePoint now, bool slept, bool found_events) noexcept;
  /// Forgets the time since the last poll.
  void restart(TimePoint now) noexcept;

  // For any thread.
  unsigned percent() const noexcept { return percent_.load(std::memory_order_relaxed); }
  /// Counts work that is about to arrive, so that not everybody picks the same worker.
  void expect(unsigned more) noexcept { percent_.fetch_add(more, std::memory_order_relaxed); }

 private:
  TimePoint period_began_{};
  TimePoint waiting_since_{};
  Duration waited_{};
  std::atomic<unsigned> percent_{0};
};

/// Whether `host` can take on the descriptors of `guest` and be as quick.
bool has_room_for(const Reactor& host, const Reactor& guest) noexcept;

}  // namespace weft::reactor::detail
