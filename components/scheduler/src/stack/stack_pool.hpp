#pragma once

// A scheduler's stacks, on one shelf for each size. An unused stack is warm, and suspended in the
// worker loop, or cold, with its memory given back. Stacks are cut from large mappings, and one
// whose stacks are all cold is unmapped, which frees its page tables too.
//
// A `Fiber` lasts as long as the pool, so a pointer to one never dangles.

#include <weft/core/detail/locked.hpp>

#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "stack/fiber.hpp"
#include "stack/valgrind_stacks.hpp"

namespace weft::detail {

class MemoryNotes;

/// Wide enough to stop most large frames in code built without -fstack-clash-protection.
inline constexpr std::size_t stack_guard_size = 64 << 10;
inline constexpr std::size_t smallest_stack = 32 << 10;
inline constexpr std::size_t largest_stack = 1 << 30;

/// Rounds up by less than a quarter, so that tasks which ask for similar sizes share stacks.
std::size_t stack_size_class(std::size_t size) noexcept;

struct StackShelf {
  std::size_t stack_size;
  std::deque<Fiber*> warm{};  // the front has been unused longest
  std::vector<StackMapping*> with_room{};
  std::size_t fewest_warm = 0;  // during this period
  std::size_t unneeded = 0;     // during the last period, and still to be cooled
};

struct StackMapping {
  explicit StackMapping(StackShelf& its_shelf);
  bool has_room() const noexcept { return !cold.empty() || carved < fibers.size(); }

  StackShelf& shelf;
  std::vector<Fiber> fibers;
  std::span<std::byte> memory;  // empty while unmapped
  std::size_t carved = 0;       // how many of `fibers` have a stack and a guard
  std::vector<Fiber*> cold;
  std::optional<ValgrindStacks> valgrind;
};

/// Thread-safe.
class StackPool {
 public:
  StackPool(std::size_t usual_size, Fiber::Entry entry);
  StackPool(const StackPool&) = delete;
  StackPool& operator=(const StackPool&) = delete;
  /// Every stack has been given back.
  ~StackPool();

  std::size_t usual_size() const noexcept { return usual_size_; }

  /// Throws `std::system_error` if the system refuses another.
  Fiber& take() { return take(usual_size_); }
  /// `size` is the usual one or a `stack_size_class`.
  Fiber& take(std::size_t size);
  void give(std::span<Fiber* const> fibers) noexcept;

  // For one thread at a time.

  /// The stacks that have stayed warm since the last call are unneeded.
  void end_period() noexcept;
  /// All warm stacks but `kept` of each size are unneeded.
  void keep_only(std::size_t kept) noexcept;
  /// Cools an unneeded stack. False if there is none.
  bool cool_one() noexcept;
  bool has_warm() noexcept;
  /// The fibers of one mapping, whatever they are doing. Empty past the last.
  std::span<Fiber> fibers_of(std::size_t mapping) noexcept;

  // For the scan for leaks, which calls the second from within the first.
  void hold_still(const std::function<void()>& work);
  void note_memory(MemoryNotes& notes) const WEFT_UNCHECKED_LOCKS;

 private:
  StackShelf& shelf_for(std::size_t size) WEFT_REQUIRES(mutex_);
  Fiber& take_cold(StackShelf& shelf) WEFT_REQUIRES(mutex_);

  const std::size_t usual_size_;
  const Fiber::Entry entry_;

  std::mutex mutex_;
  std::vector<std::unique_ptr<StackShelf>> shelves_ WEFT_GUARDED_BY(mutex_);
  std::deque<StackMapping> mappings_ WEFT_GUARDED_BY(mutex_);
  std::size_t starts_ WEFT_GUARDED_BY(mutex_) = 0;
};

}  // namespace weft::detail
