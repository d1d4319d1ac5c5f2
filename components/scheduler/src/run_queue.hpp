#pragma once

// A worker's bounded queue, open at both ends to its owner and at the old end to thieves.
//
// Invariants
// - The items are at positions [head, tail). Only the owner writes `tail` and the slots.
// - Items are taken under the lock; pushing needs none.
// - Raising `tail` is a release, which pairs with a thief's acquire and publishes the item.
// - A thief raises `head`, with a release, only once it has copied the items. That pairs with the
//   acquire in `push`, so the owner never overwrites a slot that is being read.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>

#include "owner_lock.hpp"

namespace weft::detail {

template <class Item>
class RunQueue {
 public:
  /// `capacity` is a power of two. See `OwnerLock` for `bias_after`.
  RunQueue(std::uint32_t capacity, std::uint32_t bias_after)
      : mask_(capacity - 1),
        lock_(bias_after),
        slots_(std::make_unique<Atomic<Item*>[]>(margin + capacity + margin)) {}

  /// From any thread. For the owner it is never too low.
  [[gnu::always_inline]] std::uint32_t size() const noexcept {
    const std::uint32_t head = head_.load(std::memory_order_relaxed);
    const auto count = static_cast<std::int32_t>(tail_.load(std::memory_order_relaxed) - head);
    return static_cast<std::uint32_t>(count > 0 ? count : 0);
  }
  [[gnu::always_inline]] bool empty() const noexcept {
    return head_.load(std::memory_order_relaxed) == tail_.load(std::memory_order_relaxed);
  }

  /// For the owner. False if it is full.
  [[nodiscard, gnu::always_inline]] bool push(Item& item) noexcept {
    const std::uint32_t tail = tail_.load(std::memory_order_relaxed);
    if (tail - head_.load(std::memory_order_acquire) > mask_) return false;
    slots_[margin + (tail & mask_)].store(&item, std::memory_order_relaxed);
    tail_.store(tail + 1, std::memory_order_release);
    return true;
  }

  /// For the owner, once it has pushed anything. The item may have been taken already.
  [[gnu::always_inline]] Item* peek_newest() const noexcept {
    return at(tail_.load(std::memory_order_relaxed) - 1);
  }

  /// For the owner.
  [[gnu::always_inline]] Item* pop_newest() noexcept {
    return lock_.as_owner([this]() __attribute__((always_inline)) -> Item* {
      const std::uint32_t tail = tail_.load(std::memory_order_relaxed);
      if (head_.load(std::memory_order_relaxed) == tail) return nullptr;
      tail_.store(tail - 1, std::memory_order_relaxed);
      return at(tail - 1);
    });
  }

  /// For the owner.
  [[gnu::always_inline]] Item* pop_oldest() noexcept {
    return lock_.as_owner([this]() __attribute__((always_inline)) -> Item* {
      const std::uint32_t head = head_.load(std::memory_order_relaxed);
      if (head == tail_.load(std::memory_order_relaxed)) return nullptr;
      head_.store(head + 1, std::memory_order_relaxed);
      return at(head);
    });
  }

  /// For the owner: moves the older half, rounded up, into `out`, and returns how many.
  std::uint32_t shed_half(std::span<Item*> out) noexcept {
    return lock_.as_owner([&] { return move_half(out); });
  }

  /// `shed_half` from any thread.
  std::uint32_t steal_half(std::span<Item*> out) noexcept {
    return empty() ? 0 : lock_.as_visitor([&] { return move_half(out); });
  }

 private:
  /// Unused slots at each end, which keep a small queue off its neighbours' cache lines.
  static constexpr std::size_t margin = cache_line / sizeof(Item*);

  std::uint32_t move_half(std::span<Item*> out) noexcept {
    const std::uint32_t head = head_.load(std::memory_order_relaxed);
    const std::uint32_t half = (tail_.load(std::memory_order_acquire) - head + 1) / 2;
    const std::uint32_t count = std::min(half, static_cast<std::uint32_t>(out.size()));
    for (std::uint32_t index = 0; index < count; ++index) out[index] = at(head + index);
    head_.store(head + count, std::memory_order_release);
    return count;
  }

  [[gnu::always_inline]] Item* at(std::uint32_t position) const noexcept {
    return slots_[margin + (position & mask_)].load(std::memory_order_relaxed);
  }

  Atomic<std::uint32_t> tail_{0};
  Atomic<std::uint32_t> head_{0};
  std::uint32_t mask_;
  OwnerLock lock_;
  std::unique_ptr<Atomic<Item*>[]> slots_;
};

}  // namespace weft::detail
