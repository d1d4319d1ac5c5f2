#pragma once

// The work that one marker offers to the others: a Chase-Lev deque of fixed size.
//
// Invariants
// - The items are those from `top_` up to `bottom_`. Only the owner writes `bottom_` and the slots.
// - `top_` only rises, by a compare-and-swap that awards the item there to one taker.
// - `pop` lowers `bottom_` and then reads `top_`; `steal` reads them in the other order. All four
//   are sequentially consistent, so the two cannot both miss each other and take the same item.
//
// Markers work from private stacks and come here seldom, so nothing is gained by weaker orders.

#include <weft/core/detail/atomic.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace weft::gc::detail {

template <std::size_t Capacity>
class MarkDeque {
 public:
  using Item = const void*;

  /// By the owner. False if there is no room.
  [[nodiscard]] bool push(Item item) noexcept {
    const Index bottom = bottom_.load(std::memory_order_relaxed);
    if (bottom - top_.load(std::memory_order_acquire) >= Index{Capacity}) return false;
    slot(bottom).store(item, std::memory_order_relaxed);
    bottom_.store(bottom + 1, std::memory_order_release);  // pairs with the load in `steal`
    return true;
  }

  /// By the owner: the newest item. Null only if the deque is empty.
  Item pop() noexcept {
    const Index last = bottom_.load(std::memory_order_relaxed) - 1;
    bottom_.store(last, std::memory_order_seq_cst);
    const Index top = top_.load(std::memory_order_seq_cst);
    if (top < last) return slot(last).load(std::memory_order_relaxed);
    const bool won = top == last && take_top(top);
    bottom_.store(last + 1, std::memory_order_release);
    return won ? slot(last).load(std::memory_order_relaxed) : nullptr;
  }

  /// By anybody else: the oldest item. Null if there is none, or another taker won it.
  Item steal() noexcept {
    const Index top = top_.load(std::memory_order_seq_cst);
    if (top >= bottom_.load(std::memory_order_seq_cst)) return nullptr;
    const Item item = slot(top).load(std::memory_order_relaxed);
    return take_top(top) ? item : nullptr;
  }

  /// A hint, except that the owner can trust true.
  bool looks_empty() const noexcept {
    return top_.load(std::memory_order_relaxed) >= bottom_.load(std::memory_order_relaxed);
  }

 private:
  using Index = std::int64_t;

  weft::detail::Atomic<Item>& slot(Index index) noexcept {
    return slots_[static_cast<std::size_t>(index) % Capacity];
  }

  bool take_top(Index top) noexcept {
    return top_.compare_exchange_strong(top, top + 1, std::memory_order_seq_cst,
                                        std::memory_order_relaxed);
  }

  weft::detail::Atomic<Index> top_{0};
  weft::detail::Atomic<Index> bottom_{0};
  std::array<weft::detail::Atomic<Item>, Capacity> slots_{};
};

}  // namespace weft::gc::detail
