#pragma once

#include <weft/channels/detail/bias.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/spin_lock.hpp>

#include <cstdint>

namespace weft::detail {

/// A spin lock with a `Bias`.
class BiasedLock {
 public:
  /// 0 for never.
  explicit BiasedLock(std::uint32_t bias_after) noexcept : bias_after_(bias_after) {}

  [[gnu::always_inline]] void lock() noexcept {
    BiasToken* const own = this_thread().bias_token;
    if (bias_.enter(own)) {
      held_by_ = own;
      return;
    }
    spin_lock_.lock();
    if (is_biased() && bias_.owner() != own) [[unlikely]] {
      bias_.end(own);
    }
    if (bias_.count_acquisition(own) == bias_after_ && bias_after_ != 0) bias_.grant(own);
    held_by_ = nullptr;
  }

  /// As with `SpinLock`, the next holder may destroy the lock at once.
  [[gnu::always_inline]] void unlock() noexcept {
    if (BiasToken* token = held_by_) {
      Bias::leave(*token);
    } else {
      spin_lock_.unlock();
    }
  }

  bool is_biased() const noexcept { return bias_.owner() != nullptr; }

 private:
  BiasToken* held_by_ = nullptr;  // the holder's: its token if it came in by the bias
  [[no_unique_address]] Bias bias_;
  const std::uint32_t bias_after_;
  SpinLock spin_lock_;
};

}  // namespace weft::detail
