#pragma once

// Where the stacks of glibc's threads are. What lies below a stack pointer is dead, and full of
// pointers that were once in use.

#include "blocks.hpp"

namespace weft::detail {

/// Leaf functions keep data this far below the stack pointer.
inline constexpr Word red_zone = 128;
/// At most; it begins at the thread pointer.
inline constexpr Word thread_descriptor_size = 2304;

/// The thread's own stack, with its thread-local storage unless it is the main thread. Empty if
/// `inside` is not in that stack.
MemoryRange own_stack_of(AddressSpace& space, bool is_main, Word thread_pointer, Word inside);

/// Skips what is stale in the frames in which weft has parked fibers. Of the program's they hold
/// only the registers that they have saved.
void skip_stale_slots(MemoryMap& map, std::span<const MemoryRange> parked_frames);

/// Skips the stacks that glibc keeps of threads that have exited.
void skip_unused_stacks(MemoryMap& map);

}  // namespace weft::detail
