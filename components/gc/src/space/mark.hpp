#pragma once

// An object's mark: one byte, so that setting it is a plain store.
//
// Its two low bits are a colour. Zero is a young object, or a free cell. An object that survives a
// pause gets the heap's current colour, *black*, and keeps it: it is old. Marking the old objects
// begins by making the next of the three colours black, which leaves them all *white*.

#include <weft/gc/detail/barrier.hpp>

#include <atomic>
#include <cstdint>

namespace weft::gc::detail {

using Colour = std::uint8_t;

inline constexpr std::uint8_t colour_bits = 3;
/// Black, but still to be traced. Its chunk is in a backlog.
inline constexpr std::uint8_t grey_flag = 4;
/// Ephemerons may be waiting for it to be marked.
inline constexpr std::uint8_t awaited_flag = 8;
static_assert(written_flag > (colour_bits | grey_flag | awaited_flag));

/// Every access is relaxed: pauses and the backlogs order what must be ordered.
class Mark {
 public:
  Mark() = default;
  explicit Mark(std::uint8_t* byte) noexcept : byte_(byte) {}

  std::uint8_t* address() const noexcept { return byte_; }
  std::uint8_t get() const noexcept { return std::atomic_ref(*byte_).load(relaxed); }
  Colour colour() const noexcept { return get() & colour_bits; }

  void set(unsigned value) const noexcept {
    std::atomic_ref(*byte_).store(static_cast<std::uint8_t>(value), relaxed);
  }
  /// On failure `seen` is what was there.
  bool replace(std::uint8_t& seen, unsigned value) const noexcept {
    return std::atomic_ref(*byte_).compare_exchange_weak(seen, static_cast<std::uint8_t>(value),
                                                         relaxed);
  }
  /// Returns those of the flags that were set.
  std::uint8_t take_flags(std::uint8_t flags) const noexcept {
    return std::atomic_ref(*byte_).fetch_and(static_cast<std::uint8_t>(~flags), relaxed) & flags;
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;

  std::uint8_t* byte_;
};

/// A word with `byte` in each of its eight.
constexpr std::uint64_t in_each_byte(std::uint8_t byte) noexcept {
  return 0x0101010101010101U * byte;
}

}  // namespace weft::gc::detail
