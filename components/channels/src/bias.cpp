#include <weft/channels/detail/bias.hpp>

#include <algorithm>
#include <thread>

namespace weft::detail {

std::uint32_t turns_that_earn_bias() noexcept {
  // Ending a bias interrupts every core that runs one of our threads.
  constexpr std::uint32_t per_cpu = 2048;
  static const std::uint32_t turns = per_cpu * std::max(std::thread::hardware_concurrency(), 1U);
  return can_fence_all_threads() ? turns : 0;
}

void Bias::await_departure(const BiasToken& owner) const noexcept {
  // The fence took longer than a turn does, so an owner that is still inside has been preempted.
  while (owner.inside.load(std::memory_order_acquire) == this) std::this_thread::yield();
}

}  // namespace weft::detail
