#pragma once

// What a biased lock needs. Its *owner* uses no fence. Any other thread that wants the lock is a
// *contender*, and makes every thread fence. A *streak* is one thread's acquisitions in a row.

#include <weft/core/detail/atomic.hpp>

#include <cstdint>

namespace weft::detail {

/// Whether `fence_all_threads` may be used. The first call can take milliseconds once the process
/// has threads, so a scheduler makes it as it starts.
bool enable_fencing_all_threads() noexcept;
/// Whether that has been called, and has succeeded.
bool can_fence_all_threads() noexcept;
/// Has the effect of a sequentially consistent fence on every thread of the process.
void fence_all_threads() noexcept;

/// The streak that earns a bias: long enough to pay for ending it. 0 while fencing is not enabled.
/// It is one load, and follows the `available_cpus` of the first `enable_fencing_all_threads`.
std::uint32_t streak_that_earns_bias() noexcept;
/// One round of a contender's wait, after its fence, for an owner that is still inside.
void back_off_from_bias_owner() noexcept;

/// Stands for a thread to which locks may be biased. Never freed; it passes to another thread.
struct BiasToken {
  /// The bias that the thread is making use of at this moment, if any.
  Atomic<const void*> inside{nullptr};
};

}  // namespace weft::detail
