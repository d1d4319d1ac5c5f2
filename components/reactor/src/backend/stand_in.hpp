#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/detail/remote_fence.hpp>

namespace weft::reactor::detail {

/// What it takes for the monitor to poll a stuck worker's ring. The kernel finishes a request on
/// the thread that submitted it, when that thread next enters the kernel.
class StandIn {
 public:
  /// A submitter that computes would put that off until its next tick, so this interrupts it.
  void prod(auto has_kernel_work, auto has_completions) noexcept {
    if (has_kernel_work() && weft::detail::can_fence_all_threads()) {
      weft::detail::fence_all_threads();
      const TimePoint give_up_at = now() + std::chrono::microseconds(20);
      while (!has_completions() && now() < give_up_at) weft::detail::cpu_relax();
    }
    prods_in_vain_ = has_kernel_work() ? prods_in_vain_ + 1 : 0;
  }

  /// Whether the submitter has no processor, so that its standing requests had better be made anew
  /// by another thread. That wakes every reader, so it is done seldom.
  bool should_take_over() noexcept {
    constexpr int enough_prods = 4;
    if (prods_in_vain_ < enough_prods || now() < next_takeover_) return false;
    prods_in_vain_ = 0;
    next_takeover_ = now() + std::chrono::seconds(1);
    return true;
  }

 private:
  static TimePoint now() noexcept { return std::chrono::steady_clock::now(); }

  int prods_in_vain_ = 0;
  TimePoint next_takeover_{};
};

}  // namespace weft::reactor::detail
