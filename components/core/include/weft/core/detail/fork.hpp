#pragma once

// How every component notices that it finds itself in a forked child, which has the parent's memory
// and descriptors but only the thread that forked.

#include <atomic>
#include <cstdint>

namespace weft::detail {

/// Differs between a process and its forked children. Keep it with an object, and compare later.
std::uint32_t fork_generation() noexcept;

inline constexpr const char* forked_message =
    "this process was forked while a scheduler or thread pool existed, and their threads did not "
    "come along; fork before starting one, or exec straight after the fork";

extern std::atomic<bool> forked_with_threads;

/// Whether this process was forked while a `ForkGuard` existed.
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
