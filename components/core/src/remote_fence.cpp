#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/remote_fence.hpp>

#include <atomic>
#include <new>
#include <thread>

#include "platform/fence_registration.hpp"

namespace weft::detail {
namespace {

// 0 until fencing is enabled. Storing it releases, to pair with the acquire of a thread that goes
// on to fence: the registration must come first.
constinit std::atomic<std::uint32_t> bias_streak{0};

// Ending a bias interrupts every CPU that runs one of our threads, so the more of those there can
// be, the longer it takes to earn one.
std::uint32_t compute_bias_streak() noexcept {
  constexpr std::size_t per_cpu = 2048;
  try {
    return static_cast<std::uint32_t>(per_cpu * available_cpus());
  } catch (const std::bad_alloc&) {
    return static_cast<std::uint32_t>(per_cpu * cpus_under_quota(allowed_cpus(), std::nullopt));
  }
}

}  // namespace

bool enable_fencing_all_threads() noexcept {
  // Computed here, as it reads files, and the first to need it may be holding a lock.
  static const std::uint32_t streak = compute_bias_streak();
  const bool enabled = register_for_fencing();
  bias_streak.store(enabled ? streak : 0, std::memory_order_release);
  return enabled;
}

bool can_fence_all_threads() noexcept { return streak_that_earns_bias() != 0; }

std::uint32_t streak_that_earns_bias() noexcept {
  return bias_streak.load(std::memory_order_acquire);
}

// The fence took longer than an owner stays inside, so one that is still there has been preempted,
// and spinning would only keep it from a CPU.
void back_off_from_bias_owner() noexcept { std::this_thread::yield(); }

}  // namespace weft::detail
