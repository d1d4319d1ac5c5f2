#pragma once

// A lock that one thread takes all the time and others seldom. While it is biased, the owner needs
// no atomic read-modify-write and no hardware fence.
//
// - The owner sets `inside_`, then reads `biased_`. A contender clears `biased_`, makes every
//   thread fence, then reads `inside_`. So the owner takes the spin lock, or the contender waits.
// - Clearing `inside_` is a release, which pairs with the contender's acquire.
// - `biased_` changes only under the spin lock. The owner sets it again after a long streak without
//   a contender, which bounds how often every thread is interrupted.

#include <weft/core/detail/atomic.hpp>
#include <weft/core/detail/remote_fence.hpp>
#include <weft/core/spin_lock.hpp>

#include <cstdint>
#include <mutex>

namespace weft::detail {

class OwnerLock {
 public:
  /// It turns biased once the owner has taken it `bias_after` times in a row; 0 for never.
  explicit OwnerLock(std::uint32_t bias_after) noexcept : bias_after_(bias_after) {}

  [[gnu::always_inline]] auto as_owner(auto body) noexcept {
    inside_.store(true, std::memory_order_relaxed);
    // The contender's `fence_all_threads` stands for the hardware fence that belongs here, but only
    // the compiler can be kept from putting the load before the store.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    const bool biased = biased_.load(std::memory_order_relaxed);
    if (!biased) [[unlikely]] {
      lock_as_owner();
    }
    const auto result = body();
    biased ? inside_.store(false, std::memory_order_release) : lock_.unlock();
    return result;
  }

  auto as_contender(auto body) noexcept {
    const std::lock_guard held(lock_);
    streak_ = 0;
    if (biased_.load(std::memory_order_relaxed)) {
      biased_.store(false, std::memory_order_relaxed);
      fence_all_threads();
      while (inside_.load(std::memory_order_acquire)) back_off_from_bias_owner();
    }
    return body();
  }

  /// Keeps out contenders and other such calls, but not the owner, so it ends no bias.
  auto apart_from_contenders(auto body) const noexcept {
    const std::lock_guard held(lock_);
    return body();
  }

 private:
  [[gnu::noinline]] void lock_as_owner() noexcept {
    inside_.store(false, std::memory_order_release);
    lock_.lock();
    if (bias_after_ != 0 && ++streak_ == bias_after_) {
      biased_.store(true, std::memory_order_relaxed);
    }
  }

  Atomic<bool> inside_{false};
  Atomic<bool> biased_{false};
  mutable SpinLock lock_;
  std::uint32_t streak_ = 0;
  std::uint32_t bias_after_;
};

}  // namespace weft::detail
