#pragma once

// Gives back the pages below the frames of parked tasks, which they or earlier tasks once touched.
//
// A task leaves its address in its `Fiber` each time it is suspended. The trimmer freezes that
// task, which keeps it off the stack, and checks that the stack is still its own. It then clears
// the address, so a task that stays parked costs nothing more.

#include <cstddef>
#include <cstdint>

#include "stack/stack_pool.hpp"

namespace weft::detail {

/// For one thread at a time, which is also the one that cools the pool's stacks.
class StackTrimmer {
 public:
  explicit StackTrimmer(StackPool& stacks) noexcept : stacks_(stacks) {}

  /// A stack that was trimmed lately is put off to a later pass, unless this one `is_last`.
  void begin_pass(bool is_last) noexcept;
  /// A small part of the pass. False if it is over.
  bool trim_some() noexcept;
  bool has_put_off_any() const noexcept { return has_put_off_any_; }

 private:
  void trim(Fiber& fiber, TaskRecord& task) const noexcept;

  StackPool& stacks_;
  std::uint32_t pass_ = 0;
  bool is_last_ = false;
  bool has_put_off_any_ = false;
  std::size_t next_mapping_ = 0;
  std::span<Fiber> left_in_mapping_;
};

}  // namespace weft::detail
