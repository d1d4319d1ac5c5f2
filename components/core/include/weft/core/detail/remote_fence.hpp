#pragma once

// What a biased lock needs: its owner uses no fence, and the rare visitor makes every thread fence.

#include <weft/core/detail/atomic.hpp>

namespace weft::detail {

/// Whether `fence_all_threads` may be used. The first call can take milliseconds once the process
/// has threads, so a scheduler makes it as it starts.
bool enable_fencing_all_threads() noexcept;
/// Whether that has been called, and has succeeded.
bool can_fence_all_threads() noexcept;
/// Has the effect of a sequentially consistent fence on every thread of the process.
void fence_all_threads() noexcept;

/// Stands for a thread to which locks may be biased. Never freed; it passes to another thread.
struct BiasToken {
  /// The bias that the thread is making use of at this moment, if any.
  Atomic<const void*> inside{nullptr};
};

}  // namespace weft::detail
