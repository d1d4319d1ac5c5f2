#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/detail/atomic.hpp>

#include <cstdint>

namespace weft::detail {

/// Puts a thread to sleep in the kernel, with no hooks and no manual clock. One thread parks; any
/// may unpark, and the parker may be destroyed as soon as `park_until` has returned true.
class Parker {
 public:
  /// Consumes an `unpark`, earlier or new, and returns true; false at `deadline`.
  bool park_until(TimePoint deadline) noexcept {
    if (state_.fetch_sub(1, std::memory_order_acquire) == notified) return true;
    while (sleep(deadline) && state_.load(std::memory_order_relaxed) == asleep) {
    }
    return state_.exchange(empty, std::memory_order_acquire) == notified;
  }

  void unpark() noexcept {
    if (state_.exchange(notified, std::memory_order_release) == asleep) wake(&state_);
  }

 private:
  static constexpr std::int32_t asleep = -1;
  static constexpr std::int32_t empty = 0;
  static constexpr std::int32_t notified = 1;

  /// Blocks while the state is `asleep`, or less long. False at the deadline.
  bool sleep(TimePoint deadline) noexcept;
  /// Uses only the address.
  static void wake(const void* state) noexcept;

  Atomic<std::int32_t> state_{empty};
};

}  // namespace weft::detail
