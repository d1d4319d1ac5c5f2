#pragma once

// Times at which to look at descriptors again, for changes that no event reports. They are in real
// time and need no timer wheel. Thread-safe.

#include <weft/core/clock.hpp>
#include <weft/reactor/detail/coverage.hpp>

#include <atomic>
#include <mutex>
#include <optional>
#include <set>
#include <unordered_map>

#include "locked.hpp"

namespace weft::reactor::detail {

class Reminders {
 public:
  /// The pause doubles with each of the waiter's `looks` in vain. A descriptor has one reminder,
  /// the earliest asked for. True if `next` is now earlier.
  bool set(int fd, Coverage coverage, unsigned looks) noexcept;
  void cancel(int fd) noexcept;

  TimePoint next() const noexcept { return next_.load(); }
  std::optional<int> take_due() noexcept;

 private:
  void publish_next() noexcept WEFT_REQUIRES(mutex_);

  std::mutex mutex_;
  std::set<std::pair<TimePoint, int>> in_order_ WEFT_GUARDED_BY(mutex_);
  std::unordered_map<int, TimePoint> by_number_ WEFT_GUARDED_BY(mutex_);
  std::atomic<TimePoint> next_{never};
  std::uint64_t random_ WEFT_GUARDED_BY(mutex_) = 0;
};

}  // namespace weft::reactor::detail
