#pragma once

#include <atomic>
#include <cstdint>

namespace weft::detail {

/// Counts a thread's calls down to its next check-in, where it reads the clock and may give way.
/// Reading the clock at every call would cost more than most calls do.
///
/// The thread counts with a plain load and store, so it may overwrite a `request`. It is then
/// making calls, and the next request will reach it.
class Countdown {
 public:
  /// The most calls from one check-in to the next, where no monitor asks for them.
  static constexpr std::int32_t longest = 512;

  /// False if it is time to check in.
  [[gnu::always_inline]] bool count_call() noexcept {
    const std::int32_t left = left_.load(std::memory_order_relaxed) - 1;
    left_.store(left, std::memory_order_relaxed);
    return left > 0;
  }

  bool has_run_out() const noexcept { return left_.load(std::memory_order_relaxed) <= 0; }
  /// Zero after a `request`.
  std::int32_t calls_left() const noexcept {
    const std::int32_t left = left_.load(std::memory_order_relaxed);
    return left > 0 ? left : 0;
  }
  void restart(std::int32_t calls) noexcept { left_.store(calls, std::memory_order_relaxed); }

  /// From any thread: makes the next call a check-in. False if the thread has made no call since
  /// the last request.
  bool request() noexcept {
    return left_.exchange(requested, std::memory_order_relaxed) != requested;
  }

 private:
  // Further below zero than counting goes.
  static constexpr std::int32_t requested = -(1 << 20);

  std::atomic<std::int32_t> left_{longest};
};

}  // namespace weft::detail
