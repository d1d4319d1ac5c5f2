#pragma once

// What the kernel knows of a thread of this process.

#include <weft/core/clock.hpp>

#include <cstdint>

namespace weft::detail {

/// The kernel's name for the calling thread, for `is_thread_blocked`.
std::uint64_t current_system_thread() noexcept;
/// Whether that thread is asleep in the kernel. False where that cannot be told.
bool is_thread_blocked(std::uint64_t thread) noexcept;
/// Whether the calling thread, and those it starts, are to get a processor at once when they wake.
void ask_for_prompt_wakes(bool wanted) noexcept;

/// The calling thread's clock of CPU time, which any thread may read.
std::int64_t current_cpu_clock() noexcept;
/// Zero once its thread has exited.
Duration read_cpu_clock(std::int64_t clock) noexcept;

}  // namespace weft::detail
