#pragma once

// A worker's bounded queue, open at both ends to its owner and at the old end to thieves.
//
// Invariants
// - The items are at positions [head, tail). Only the owner writes `tail` and the slots.
// - `head` and `freed` are written under the lock, and equal whenever it is free. A thief raises
//   `head` to claim items, and `freed` once it has copied them, so the owner never overwrites a
//   slot that is being read.
// - The owner taking the newest lowers `tail`, fences, and reads `head`. A thief raises `head`,
//   fences, and reads `tail`. So if they overlap at least one sees it: the thief takes fewer, and
//   the owner goes through the lock.
// - Every store to `tail` is a release, which pairs with a thief's acquire and publishes the items.

#include <weft/core/detail/atomic.hpp>
#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>

namespace weft::detail {

template <class Item>
class RunQueue {
 public:
  /// `capacity` is a power of two.
  explicit RunQueue(std::uint32_t capacity)
      : mask_(capacity - 1), slots_(std::make_unique<Atomic<Item*>[]>(capacity)) {}

  /// From any thread. For the owner it is never too low.
  std::uint32_t size() const noexcept {
    const std::uint32_t freed = freed_.load(std::memory_order_relaxed);
    return distance(freed, tail_.load(std::memory_order_relaxed));
  }
  bool empty() const noexcept { return size() == 0; }

  /// For the owner. False if it is full.
  [[nodiscard]] bool push(Item& item) noexcept {
    const std::uint32_t tail = tail_.load(std::memory_order_relaxed);
    if (tail - freed_.load(std::memory_order_acquire) > mask_) return false;
    slots_[tail & mask_].store(&item, std::memory_order_relaxed);
    tail_.store(tail + 1, std::memory_order_release);
    return true;
  }

  /// For the owner, once it has pushed anything. The item may have been taken already.
  Item* peek_newest() const noexcept { return at(tail_.load(std::memory_order_relaxed) - 1); }

  /// For the owner.
  Item* pop_newest() noexcept {
    const std::uint32_t tail = tail_.load(std::memory_order_relaxed);
    tail_.store(tail - 1, std::memory_order_release);
    fence(std::memory_order_seq_cst);  // against the thief's
    if (distance(head_.load(std::memory_order_relaxed), tail) > 0) return at(tail - 1);

    tail_.store(tail, std::memory_order_release);
    const std::lock_guard held(lock_);
    if (head_.load(std::memory_order_relaxed) == tail) return nullptr;
    tail_.store(tail - 1, std::memory_order_release);
    return at(tail - 1);
  }

  /// For the owner.
  Item* pop_oldest() noexcept {
    const std::lock_guard held(lock_);
    const std::uint32_t head = head_.load(std::memory_order_relaxed);
    if (head == tail_.load(std::memory_order_relaxed)) return nullptr;
    head_.store(head + 1, std::memory_order_relaxed);
    freed_.store(head + 1, std::memory_order_relaxed);
    return at(head);
  }

  /// From any thread: moves the older half, rounded up, into `out`, and returns how many.
  std::uint32_t steal_half(std::span<Item*> out) noexcept {
    const std::lock_guard held(lock_);
    const std::uint32_t head = head_.load(std::memory_order_relaxed);
    const std::uint32_t half = (distance(head, tail_.load(std::memory_order_relaxed)) + 1) / 2;
    const std::uint32_t wanted = std::min(half, static_cast<std::uint32_t>(out.size()));
    head_.store(head + wanted, std::memory_order_relaxed);
    fence(std::memory_order_seq_cst);  // against the owner's
    const std::uint32_t count =
        std::min(wanted, distance(head, tail_.load(std::memory_order_acquire)));
    for (std::uint32_t index = 0; index < count; ++index) out[index] = at(head + index);
    head_.store(head + count, std::memory_order_relaxed);
    freed_.store(head + count, std::memory_order_release);  // pairs with the acquire in `push`
    return count;
  }

 private:
  /// Zero if `to` is before `from`, as it is for a moment while the two ends cross.
  static std::uint32_t distance(std::uint32_t from, std::uint32_t to) noexcept {
    return static_cast<std::uint32_t>(std::max(static_cast<std::int32_t>(to - from), 0));
  }

  Item* at(std::uint32_t position) const noexcept {
    return slots_[position & mask_].load(std::memory_order_relaxed);
  }

  Atomic<std::uint32_t> tail_{0};
  Atomic<std::uint32_t> head_{0};
  Atomic<std::uint32_t> freed_{0};
  std::uint32_t mask_;
  std::unique_ptr<Atomic<Item*>[]> slots_;
  SpinLock lock_;
};

}  // namespace weft::detail
