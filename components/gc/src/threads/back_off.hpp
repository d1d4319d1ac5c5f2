#pragma once

#include <weft/core/detail/atomic.hpp>

#include <chrono>
#include <thread>

namespace weft::gc::detail {

/// Each call waits a little for another thread: it spins, then yields, then sleeps.
class BackOff {
 public:
  void operator()() noexcept {
    if (rounds_ < spins) {
      for (int pause = 0; pause < 8; ++pause) weft::detail::cpu_relax();
    } else if (rounds_ < spins + yields) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
      return;
    }
    ++rounds_;
  }

  /// Spins for some tens of microseconds, and then yields for `longer`. True if `condition` came
  /// to hold.
  static bool spin_until(auto condition, std::chrono::nanoseconds longer) noexcept {
    for (BackOff back_off; back_off.rounds_ < spins; back_off()) {
      if (condition()) return true;
    }
    const auto end = std::chrono::steady_clock::now() + longer;
    for (; std::chrono::steady_clock::now() < end; std::this_thread::yield()) {
      if (condition()) return true;
    }
    return false;
  }

 private:
  static constexpr int spins = 128;
  static constexpr int yields = 512;

  int rounds_ = 0;
};

}  // namespace weft::gc::detail
