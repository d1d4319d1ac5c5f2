#pragma once

#include <weft/core/detail/atomic.hpp>

namespace weft {

/// Guards the few instructions in which a primitive looks at its `WaitList`. Never wait while
/// holding one. Unlocking is a plain store, so the next holder may destroy the lock at once.
class SpinLock {
 public:
  void lock() noexcept {
    if (!try_lock()) [[unlikely]] {
      lock_contended();
    }
  }
  [[nodiscard]] bool try_lock() noexcept {
    return !held_.exchange(true, std::memory_order_acquire);
  }
  void unlock() noexcept { held_.store(false, std::memory_order_release); }

 private:
  void lock_contended() noexcept;

  detail::Atomic<bool> held_{false};
};

}  // namespace weft
