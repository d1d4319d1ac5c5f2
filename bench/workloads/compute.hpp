#pragma once

#include <cstdint>

namespace workloads {

inline constexpr std::int64_t steps_per_microsecond = 500;  // roughly

/// A dependent chain, so that it costs the same in every language. Returns 1, which the compiler
/// cannot know.
[[gnu::noinline]] inline std::int64_t compute(std::int64_t seed, std::int64_t steps) {
  auto state = static_cast<std::uint64_t>(seed);
  for (std::int64_t step = 0; step < steps; ++step) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    state ^= state >> 29;
  }
  asm volatile("" : "+r"(state));
  return state == 42 ? 2 : 1;
}

}  // namespace workloads
