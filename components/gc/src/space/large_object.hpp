#pragma once

#include <weft/gc/detail/type_info.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "space/mark.hpp"

namespace weft::gc::detail {

class Storage;

/// A long array has a byte, or *card*, for each stretch of this size, which the barrier sets;
/// and one for each group of cards, so that a pause need not read them all.
inline constexpr std::size_t card_size = 64;
inline constexpr std::size_t cards_per_group = 512;

/// The header of an object too big for a chunk. Header, cards and object share a block from malloc.
struct LargeObject {
  /// The size of the block for an object of `bytes`.
  static std::size_t block_size(const TypeInfo& type, std::size_t bytes) noexcept;

  Mark mark() noexcept { return Mark(&mark_byte); }
  /// Whether a store there could be news.
  bool is_watching(const void* field) noexcept {
    if (mark().get() == 0 && !is_blank) return false;
    const auto offset = static_cast<std::size_t>(static_cast<const std::byte*>(field) - object);
    return cards.empty() ||
           std::atomic_ref(cards[offset / card_size]).load(std::memory_order_relaxed) == 0;
  }
  /// The end of its slices. The first is also its header's, so there is always one.
  std::size_t slices() const noexcept {
    return type.length ? std::max<std::size_t>(type.length(object), 1) : 1;
  }

  Storage& owner;
  const TypeInfo& type;
  std::byte* object;
  std::size_t bytes;              // of the block
  std::span<std::uint8_t> cards;  // a multiple of eight; without any it is traced whole
  std::span<std::uint8_t> groups;
  LargeObject* next = nullptr;
  LargeObject* next_written = nullptr;
  std::size_t destroyed = 0;  // elements
  std::uint8_t mark_byte = 0;
  std::atomic<bool> is_written{false};
  /// It began without pointers, and its cards have been kept from the start.
  bool is_blank = false;
  bool is_counted = false;  // among the survivors
  bool is_held = false;     // as an empty place
  bool is_dead = false;
  bool is_retired = false;
  bool is_abandoned = false;
};

class LargeList {
 public:
  LargeObject* front() const noexcept { return first_; }
  void push(LargeObject& large) noexcept { large.next = std::exchange(first_, &large); }
  /// Null if there is none.
  LargeObject* pop() noexcept { return first_ ? std::exchange(first_, first_->next) : nullptr; }
  void take_all(LargeList& other) noexcept {
    while (LargeObject* large = other.pop()) push(*large);
  }

 private:
  LargeObject* first_ = nullptr;
};

}  // namespace weft::gc::detail
