#pragma once

// Decides that marking is over, among markers that may join at any time.
//
// Invariants
// - Only an active marker takes work or makes it.
// - A marker goes idle only after finding its own stack and deque empty, and the shared backlog
//   too. Whoever adds to the backlog later is active, and looks there again before it goes idle.
// - So when none is active there is no work, and the count never leaves zero.
//
// Every change is an acquire-release read-modify-write, so whoever reads zero sees every mark.

#include <weft/core/detail/atomic.hpp>

#include <atomic>
#include <cstdint>

namespace weft::gc::detail {

class Termination {
 public:
  /// Begins a round, with the caller as its one active marker.
  void begin() noexcept { active_.store(1, std::memory_order_relaxed); }

  /// Makes the caller active. False if marking is over.
  [[nodiscard]] bool join() noexcept {
    std::uint32_t active = active_.load(std::memory_order_acquire);
    while (active != 0) {
      if (active_.compare_exchange_weak(active, active + 1, std::memory_order_acq_rel,
                                        std::memory_order_acquire)) {
        return true;
      }
    }
    return false;
  }

  /// Idles until `sees_work()`, and returns true, active again; or false once marking is over.
  [[nodiscard]] bool idle(auto sees_work, auto back_off) noexcept {
    active_.fetch_sub(1, std::memory_order_acq_rel);
    while (active_.load(std::memory_order_acquire) != 0) {
      if (sees_work()) return join();
      back_off();
    }
    return false;
  }

 private:
  weft::detail::Atomic<std::uint32_t> active_{0};
};

}  // namespace weft::gc::detail
