#pragma once

#include <atomic>

namespace weft::detail {

inline constexpr const char* forked_message =
    "this process was forked while a scheduler or thread pool existed, and their threads did not "
    "come along; fork before starting one, or exec straight after the fork";

extern std::atomic<bool> forked_with_threads;

inline bool was_forked() noexcept { return forked_with_threads.load(std::memory_order_relaxed); }

/// While one exists, a forked child may use no scheduler or pool. Throws in such a child.
class ForkGuard {
 public:
  ForkGuard();
  ForkGuard(const ForkGuard&) = delete;
  ForkGuard& operator=(const ForkGuard&) = delete;
  ~ForkGuard();
};

}  // namespace weft::detail
