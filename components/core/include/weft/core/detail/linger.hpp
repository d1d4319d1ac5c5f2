#pragma once

#include <weft/core/clock.hpp>

#include <algorithm>
#include <thread>

namespace weft::detail {

/// About what it takes to get a sleeping thread going. Work shorter than this gains nothing by it.
inline constexpr Duration thread_wake_time = std::chrono::microseconds(50);

/// Stays awake for a moment in case something happens that soon, which saves a sleep and a wake.
/// The more often that is in vain, the longer it refrains. For one thread at a time.
class Linger {
 public:
  /// Returns once `has_happened`, or it is better to sleep.
  void until(auto has_happened) noexcept {
    const TimePoint start = std::chrono::steady_clock::now();
    if (start < refrains_until_) return;
    TimePoint now = start;
    // Yielding, as whoever is to make it happen may be waiting for this processor.
    for (; now - start < thread_wake_time && !has_happened();
         now = std::chrono::steady_clock::now()) {
      std::this_thread::yield();
    }
    if (now - start < thread_wake_time) {
      penalty_ /= 2;
    } else {
      refrains_until_ = now + std::min(penalty_ * (now - start), longest_refraining);
      penalty_ = std::min(2 * penalty_ + 1, highest_penalty);
    }
  }

 private:
  static constexpr int highest_penalty = 512;
  static constexpr Duration longest_refraining = std::chrono::milliseconds(250);

  TimePoint refrains_until_{};
  /// How many times as long as a failed try it refrains.
  int penalty_ = 0;
};

}  // namespace weft::detail
