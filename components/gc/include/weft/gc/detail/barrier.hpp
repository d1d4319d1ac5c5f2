#pragma once

// The write barrier's fast path, and as much of the heap's layout as it needs.
//
// A store matters only if its holder is old and has not been written since the last pause. For one
// heap, the first to use fields, that is decided here from the holder's mark. All else is a call.

#include <weft/core/detail/atomic.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace weft::gc::detail {

inline constexpr std::size_t chunk_size = std::size_t{32} << 10;
inline constexpr std::size_t smallest_cell = 16;
inline constexpr std::size_t most_cells = chunk_size / smallest_cell;

/// A byte for each cell, and a line that begins with 2^32 / the cell size. That line also keeps the
/// chunks' first marks, which are all that big cells use, from competing for the same cache sets.
inline constexpr std::size_t marks_per_chunk = most_cells + weft::detail::cache_line;

/// The highest flag of a mark. A young object's mark is zero.
inline constexpr std::uint8_t written_flag = 16;

/// Never changed or freed, so a thread may go on reading one whose heap is gone.
struct BarrierWindow {
  std::uintptr_t memory;
  std::size_t size;
  std::uint8_t* marks;
};
extern std::atomic<const BarrierWindow*> barrier_window;

void remember_store(const void* field, const void* value) noexcept;
void remember_bytes(const void* first, std::size_t count) noexcept;

[[gnu::always_inline]] inline bool may_need_remembering(const void* place) noexcept {
  // Pairs with the exchange in `Storage::claim_barrier_window`.
  const BarrierWindow& window = *barrier_window.load(std::memory_order_acquire);
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(place) - window.memory;
  if (offset >= window.size) [[unlikely]] {
    return true;
  }
  std::uint8_t* const marks = window.marks + offset / chunk_size * marks_per_chunk;
  std::uint32_t reciprocal = 0;
  std::memcpy(&reciprocal, marks + most_cells, sizeof reciprocal);
  const std::uint8_t mark = std::atomic_ref(marks[offset % chunk_size * reciprocal >> 32])
                                .load(std::memory_order_relaxed);
  return mark != 0 && mark < written_flag;
}

[[gnu::always_inline]] inline void note_store(const void* field, const void* value) noexcept {
  if (may_need_remembering(field)) [[unlikely]] {
    remember_store(field, value);
  }
}

inline void note_bytes(const void* first, std::size_t count) noexcept {
  if (count != 0 && may_need_remembering(first)) remember_bytes(first, count);
}

}  // namespace weft::gc::detail
