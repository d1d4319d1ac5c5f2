#pragma once

#include <weft/core/clock.hpp>

#include <cstddef>
#include <deque>
#include <mutex>
#include <span>
#include <vector>

#include "stack/fiber.hpp"
#include "stack/valgrind_stacks.hpp"

namespace weft::detail {

/// A scheduler's stacks. An unused one is warm, and suspended in the worker loop, or cold, with its
/// memory given back. Thread-safe.
class StackPool {
 public:
  StackPool(std::size_t stack_size, Fiber::Entry entry);
  StackPool(const StackPool&) = delete;
  StackPool& operator=(const StackPool&) = delete;
  /// Every stack has been given back.
  ~StackPool();

  /// Throws `std::system_error` if the system refuses another.
  Fiber& take();
  void give(std::span<Fiber* const> fibers) noexcept;

  /// Cools some of the stacks that have not been needed for a while, and returns when to call it
  /// again. One thread calls it.
  TimePoint cool(TimePoint now) noexcept;

 private:
  Fiber& carve();
  /// Cools up to `most` of the stacks that this period has not needed. True if more remain.
  bool cool_unneeded(std::size_t most) noexcept;

  const std::size_t stack_size_;
  const Fiber::Entry entry_;

  TimePoint period_end_{};  // for `cool` alone

  std::mutex mutex_;
  std::vector<std::span<std::byte>> mappings_;
  std::span<std::byte> uncarved_;
  std::deque<Fiber> fibers_;
  ValgrindStacks valgrind_stacks_;
  std::deque<Fiber*> warm_;  // the front has been unused longest
  std::vector<Fiber*> cold_;
  std::size_t unneeded_ = 0;  // the fewest that were warm during this period
  std::size_t starts_ = 0;
};

}  // namespace weft::detail
