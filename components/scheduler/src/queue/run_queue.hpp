#pragma once

// A worker's queue, open at both ends to its owner and at the old end to thieves. It grows.
//
// Invariants
// - The items are at positions [head, tail). Only the owner writes `tail` and the slots.
// - Items are taken, and the slots replaced, under the lock; pushing needs none.
// - Raising `tail` is a release, which pairs with a thief's acquire and publishes the item.
// - A thief raises `head`, with a release, only once it has copied the items. That pairs with the
//   acquire in `push`, so the owner never overwrites a slot that is being read.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>

#include "queue/owner_lock.hpp"

namespace weft::detail {

template <class Item>
class RunQueue {
 public:
  /// `capacity` is a power of two. See `OwnerLock` for `bias_after`.
  RunQueue(std::uint32_t capacity, std::uint32_t bias_after)
      : mask_(capacity - 1), lock_(bias_after), slots_(make_slots(capacity)) {}

  // From any thread. For the owner the size is never too low; for others it is wrong in a `swap`.

  [[gnu::always_inline]] std::uint32_t size() const noexcept {
    const std::uint32_t from = head();
    const auto count = static_cast<std::int32_t>(tail() - from);
    return static_cast<std::uint32_t>(count > 0 ? count : 0);
  }
  [[gnu::always_inline]] bool empty() const noexcept { return head() == tail(); }

  /// `size`, but not in the middle of a `swap`.
  std::uint32_t settled_size() const noexcept {
    return lock_.apart_from_contenders([&] { return size(); });
  }

  /// Only while the owner is stopped, and the size may be wrong if that was in a `resize`.
  std::span<const std::byte> storage() const noexcept {
    return std::as_bytes(std::span(slots_.get(), margin + mask_ + 1 + margin));
  }

  /// Moves the older half, rounded up, into `out`, and returns how many.
  std::uint32_t steal_half(std::span<Item*> out) noexcept {
    return empty() ? 0 : lock_.as_contender([&] {
      const std::uint32_t from = head();
      const std::uint32_t half = (tail_.load(std::memory_order_acquire) - from + 1) / 2;
      const std::uint32_t count = std::min(half, static_cast<std::uint32_t>(out.size()));
      for (std::uint32_t index = 0; index < count; ++index) out[index] = at(from + index);
      head_.store(from + count, std::memory_order_release);
      return count;
    });
  }

  // For the owner.

  /// False if it would have to grow.
  [[nodiscard, gnu::always_inline]] bool try_push(Item& item) noexcept {
    const std::uint32_t end = tail();
    if (end - head_.load(std::memory_order_acquire) > mask_) return false;
    put_last(end, item);
    return true;
  }

  [[gnu::always_inline]] void push(Item& item) noexcept {
    if (!try_push(item)) [[unlikely]] {
      grow_and_push(item);
    }
  }

  /// The newest item if `prefers_newest(oldest)`, and otherwise the oldest. No thief can take an
  /// item while a predicate looks at it.
  [[gnu::always_inline]] Item* pop(auto prefers_newest) noexcept {
    return unless_empty([&](std::uint32_t from, std::uint32_t end) __attribute__((always_inline)) {
      return prefers_newest(*at(from)) ? take_newest(end) : take_oldest(from);
    });
  }

  [[gnu::always_inline]] Item* pop_oldest_if(auto wanted) noexcept {
    return unless_empty([&](std::uint32_t from, std::uint32_t) __attribute__((always_inline)) {
      return wanted(*at(from)) ? take_oldest(from) : nullptr;
    });
  }

  Item* pop_newest_if(auto wanted) noexcept {
    return unless_empty([&](std::uint32_t, std::uint32_t end) {
      return wanted(*at(end - 1)) ? take_newest(end) : nullptr;
    });
  }

  [[gnu::always_inline]] Item* pop_oldest() noexcept {
    return pop_oldest_if([](const Item& /*oldest*/) { return true; });
  }

  /// How many items in a row, from the oldest on, are `wanted`.
  std::uint32_t count_oldest(auto wanted) noexcept {
    return lock_.as_owner([&] {
      std::uint32_t count = 0;
      while (count < size() && wanted(*at(head() + count))) ++count;
      return count;
    });
  }

  /// Marks the end of the queue, for `distance_to`.
  [[gnu::always_inline]] std::uint32_t tail() const noexcept {
    return tail_.load(std::memory_order_relaxed);
  }

  /// How many of the items that were there at `mark` are still, if only the oldest are taken.
  std::uint32_t distance_to(std::uint32_t mark) const noexcept {
    const std::uint32_t distance = mark - head();
    return distance <= size() ? distance : 0;
  }

  /// Trades all items with a queue that no other thread can reach.
  void swap(RunQueue& other) noexcept {
    lock_.apart_from_contenders([&] {
      head_.store(other.head_.exchange(head()), std::memory_order_relaxed);
      tail_.store(other.tail_.exchange(tail()), std::memory_order_relaxed);
      std::swap(mask_, other.mask_);
      slots_.swap(other.slots_);
    });
  }

  /// Gives back the memory of a burst that is over.
  void shrink_to(std::uint32_t capacity) noexcept {
    if (mask_ >= capacity && empty()) resize(capacity);
  }

 private:
  using Slots = std::unique_ptr<Atomic<Item*>[]>;
  /// Unused slots at each end, which keep a small queue off its neighbours' cache lines.
  static constexpr std::size_t margin = cache_line / sizeof(Item*);

  static Slots make_slots(std::uint32_t capacity) {
    return std::make_unique<Atomic<Item*>[]>(margin + capacity + margin);
  }

  [[gnu::always_inline]] std::uint32_t head() const noexcept {
    return head_.load(std::memory_order_relaxed);
  }

  [[gnu::always_inline]] Item* at(std::uint32_t position) const noexcept {
    return slots_[margin + (position & mask_)].load(std::memory_order_relaxed);
  }

  [[gnu::always_inline]] void put_last(std::uint32_t end, Item& item) noexcept {
    slots_[margin + (end & mask_)].store(&item, std::memory_order_relaxed);
    tail_.store(end + 1, std::memory_order_release);
  }

  [[gnu::always_inline]] Item* unless_empty(auto take) noexcept {
    return lock_.as_owner([&]() __attribute__((always_inline)) -> Item* {
      const std::uint32_t from = head();
      const std::uint32_t end = tail();
      return from == end ? nullptr : take(from, end);
    });
  }

  [[gnu::always_inline]] Item* take_oldest(std::uint32_t from) noexcept {
    head_.store(from + 1, std::memory_order_relaxed);
    return at(from);
  }

  [[gnu::always_inline]] Item* take_newest(std::uint32_t end) noexcept {
    tail_.store(end - 1, std::memory_order_relaxed);
    return at(end - 1);
  }

  [[gnu::noinline]] void grow_and_push(Item& item) noexcept {
    resize(2 * (mask_ + 1));
    put_last(tail(), item);
  }

  void resize(std::uint32_t capacity) noexcept {
    Slots slots = make_slots(capacity);
    // Before the lock, so that no thief spins meanwhile. One that steals leaves the slots alone.
    for (std::uint32_t position = head(); position != tail(); ++position) {
      slots[margin + (position & (capacity - 1))].store(at(position), std::memory_order_relaxed);
    }
    lock_.as_owner([&] {
      slots_.swap(slots);
      mask_ = capacity - 1;
      return true;
    });
  }

  Atomic<std::uint32_t> tail_{0};
  Atomic<std::uint32_t> head_{0};
  std::uint32_t mask_;
  OwnerLock lock_;
  Slots slots_;
};

}  // namespace weft::detail
