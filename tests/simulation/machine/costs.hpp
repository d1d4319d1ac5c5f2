#pragma once

// What the simulated machine charges. Every thread has a processor of its own, and locks, memory
// bandwidth and NUMA cost nothing.

#include <weft/core/clock.hpp>

namespace weft::simulation {

using namespace std::chrono_literals;

namespace cost {

inline constexpr Duration spawn = 100ns;
inline constexpr Duration task_switch = 100ns;
/// More, for a task that was spawned or last ran on another worker.
inline constexpr Duration migration = 1us;
inline constexpr Duration steal = 3us;
/// From a signal until the sleeping thread runs.
inline constexpr Duration thread_wake = 50us;
/// The monitor starts threads one after another.
inline constexpr Duration thread_start = 100us;
/// The monitor oversleeps by a random time up to this.
inline constexpr Duration most_oversleep = 100us;

}  // namespace cost
}  // namespace weft::simulation
