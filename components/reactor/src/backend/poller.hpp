#pragma once

// Readiness, from epoll or kqueue. One thread at a time may `poll`; the other calls are
// thread-safe. Events name descriptors by number, so one that comes late, or is about an earlier
// owner of the number, is merely spurious.

#include <weft/core/clock.hpp>
#include <weft/reactor/detail/coverage.hpp>

#include <algorithm>
#include <ctime>
#include <span>
#include <vector>

#include "backend/reminders.hpp"
#include "fd.hpp"

namespace weft::reactor::detail {

/// A set of the `event` bits.
using Events = unsigned;

namespace event {
inline constexpr Events readable = 1;
inline constexpr Events writable = 2;
/// A short read may leave something behind that no later event reports, such as the stream's end.
inline constexpr Events irregular = 4;
}  // namespace event

struct Event {
  int fd;
  Events events;
};

/// The deadline of a `poll` that does not block.
inline constexpr TimePoint at_once{};

class Poller {
 public:
  Poller() = default;
  Poller(const Poller&) = delete;
  Poller& operator=(const Poller&) = delete;
  virtual ~Poller() = default;

  /// Watches `fd` for `wanted`. Events are edge-triggered, but what is already so is reported.
  /// `is_known` only says whether `fd` is likely to be watched already.
  virtual Result<Coverage> watch(int fd, Events wanted, bool is_known) noexcept = 0;
  /// Not needed before the last descriptor of a file is closed.
  virtual void unwatch(int fd, Events watched) noexcept = 0;

  /// Blocks until an event, a `wake` or `deadline`, or less long. The events are valid until the
  /// next call. An error is for good.
  Result<std::span<const Event>> poll(TimePoint deadline) noexcept {
    events_.clear();
    const Result<void> fetched = fetch(std::min(deadline, reminders.next()), events_);
    if (!fetched) return failure(fetched.error());
    while (const std::optional<int> fd = reminders.take_due()) {
      events_.push_back({*fd, event::readable | event::writable});
    }
    return events_;
  }
  /// Ends the current `poll`, or else the next.
  virtual void wake() noexcept = 0;

  /// `poll` reports each as an event.
  Reminders reminders;

 private:
  virtual Result<void> fetch(TimePoint deadline, std::vector<Event>& events) noexcept = 0;

  std::vector<Event> events_;
};

/// The time left until `deadline`, but at most a day.
inline std::timespec time_until(TimePoint deadline) noexcept {
  if (deadline <= at_once) return {};
  const Duration left = std::clamp<Duration>(deadline - std::chrono::steady_clock::now(),
                                             Duration::zero(), std::chrono::hours(24));
  const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
  return {seconds.count(), std::chrono::nanoseconds(left - seconds).count()};
}

}  // namespace weft::reactor::detail
