#pragma once

// Lock-free code takes its atomics from here. tests/model puts its own version of this header first
// on the include path, so that the model checker runs the shipped code.

#include <atomic>
#include <cstddef>

namespace weft::detail {

template <class T>
using Atomic = std::atomic<T>;

inline void fence(std::memory_order order) noexcept { std::atomic_thread_fence(order); }

/// One round of a spin loop.
inline void cpu_relax() noexcept {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

inline constexpr std::size_t cache_line = 64;

}  // namespace weft::detail
