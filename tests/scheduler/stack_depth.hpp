#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <span>

#include "setups.hpp"

namespace weft::testing {

inline constexpr std::size_t kib = 1024;
inline constexpr std::size_t mib = 1024 * kib;

/// Touches that much of the stack, and returns the lowest byte, which is then no longer in use.
[[gnu::noinline]] inline void* go_deep(std::size_t bytes) {
  void* lowest = detail::opaque(__builtin_alloca(bytes));
  std::memset(lowest, 1, bytes);
  return detail::opaque(lowest);
}

/// False also if it is not mapped.
inline bool is_in_memory(const void* address) {
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  unsigned char resident = 0;
  mincore(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(address) / page * page), 1,
          &resident);
  return (resident & 1) != 0;
}

/// For what happens by itself, and announces nothing. False if it never does.
inline bool comes_true(const auto& condition) {
  const auto limit = std::chrono::steady_clock::now() + 40s;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) return false;
    std::this_thread::sleep_for(2ms);
  }
  return true;
}

inline bool all_leave_memory(std::span<void* const> addresses) {
  return comes_true([&] { return std::ranges::none_of(addresses, is_in_memory); });
}

}  // namespace weft::testing
