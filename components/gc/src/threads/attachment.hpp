#pragma once

#include <weft/core/task_id.hpp>
#include <weft/gc/detail/allocation.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "roots/root_set.hpp"
#include "space/cell_allocator.hpp"
#include "space/large_object.hpp"
#include "space/sampler.hpp"

namespace weft::gc::detail {

class Threads;

/// What one thread holds of one heap. It belongs to that thread while it runs, and to the collector
/// during a pause. Others read only the atomics.
struct alignas(weft::detail::cache_line) Attachment {
  Attachment(Threads& of, const ChunkMap& map, TaskId id) noexcept
      : threads(of), chunks(map), thread(id) {}

  /// Counts an object, and roots it. The strong cursor must be ready.
  Allocation hand_out(void* object, std::size_t bytes) noexcept {
    // Not a read-modify-write: there is one writer.
    allocated.store(allocated.load(std::memory_order_relaxed) + bytes, std::memory_order_relaxed);
    return {object, cursors[strong].fill(object)};
  }

  /// The bytes allocated since the last call.
  std::size_t take_growth() noexcept {
    const std::uint64_t total = allocated.load(std::memory_order_relaxed);
    return total - std::exchange(reported, total);
  }

  Threads& threads;
  std::vector<CellAllocator> allocators;  // by space
  std::atomic<std::uint64_t> allocated{0};
  const ChunkMap chunks;
  SlotCursors cursors;

  LargeList large_objects;
  std::uint64_t reported = 0;
  Sampler sampler;
  const TaskId thread;
  std::atomic<bool> is_running{false};
  std::size_t holders = 0;  // mutators and plug-ins
};

}  // namespace weft::gc::detail
