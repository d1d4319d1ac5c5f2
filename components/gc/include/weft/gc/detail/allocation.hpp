#pragma once

#include <weft/gc/detail/slot.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <cstddef>
#include <cstdint>

namespace weft::gc {
class Heap;
}

namespace weft::gc::detail {

class Collector;
Collector& collector_of(const Heap& heap) noexcept;

// Reasons for an allocation to leave its fast path.
inline constexpr std::uint32_t stop_alert = 1;  // a collection waits for every thread
inline constexpr std::uint32_t due_alert =
    2;  // external memory, writes or idleness may call for one
inline constexpr std::uint32_t debug_alert = 4;    // stress mode, or poisoning
inline constexpr std::uint32_t cleanup_alert = 8;  // destructors have fallen behind

/// What an object's memory must hold.
enum class Fill : std::uint8_t {
  zeros,
  blank,  ///< Zeros, and its constructor stores no pointer.
  anything,
};

/// Memory, zeroed unless `Fill` says otherwise, which already counts as an object, and the root
/// slot that holds it.
struct Allocation {
  void* object = nullptr;
  Slot* slot = nullptr;
};

Allocation allocate(Heap& heap, TypeInfo& type);
Allocation allocate_variable(Heap& heap, TypeInfo& type, std::size_t bytes,
                             Fill fill = Fill::zeros);

/// The object was not built after all: zeroes it again, and sees that no destructor runs.
void abandon(Heap& heap, void* object, std::size_t bytes) noexcept;

}  // namespace weft::gc::detail
