#pragma once

// The three ways to mark. Each is called in a pause, and may use up to `threads` threads.
//
// Why steps lose nothing. Every pause begins with `mark_young`, which traces the root sources, the
// touched roots, and each old object that is written or has no barrier. It makes grey the white
// objects that these and the young survivors point to. After it, therefore, a white object is
// reachable only through a grey one, or through a root block that is still in the old backlog. So
// when a step empties that backlog, the white objects are dead. Only the pause that begins a cycle
// cannot conclude that, since it has traced the sources before they were white.

#include <cstddef>
#include <vector>

#include "mark/round.hpp"

namespace weft::gc::detail {

class Marking {
 public:
  /// Throws `std::bad_alloc`.
  Marking(Threads& threads, std::size_t stack_size) : round_(threads, stack_size) {}

  /// Makes the reachable young objects black, and clears the weak references to the others.
  void mark_young(std::size_t threads) noexcept;

  /// Drops a cycle that is under way, and does the same for all objects.
  void mark_all(std::size_t threads) noexcept;

  // A cycle over the old objects. Each call needs a `mark_young` and its sweep before it, in the
  // same pause, and a step must be in a later pause than the beginning.
  void begin_old() noexcept;
  /// True once every reachable object is black.
  bool step_old(std::size_t threads, TimeSlice& slice) noexcept;
  /// Then: true once there are no weak references to the others.
  bool step_clearing(TimeSlice& slice) noexcept;

  // Each is about the time since its last call.
  std::size_t take_work_done() noexcept;
  std::size_t take_pointers_in_sources() noexcept;
  std::size_t take_markers_that_came() noexcept {
    return std::exchange(round_.markers_that_came, 1);
  }

 private:
  bool run(Worklist& worklist, std::size_t threads, TimeSlice& slice) noexcept;
  void add_roots(Worklist& worklist, Backlog::Kind kind, std::size_t blocks) noexcept;
  void add_sources(Worklist& worklist) noexcept;
  void add_old_holders() noexcept;
  void abandon_cycle() noexcept;

  Round round_;
  std::vector<LargeObject*> written_large_;
  std::size_t cleared_weak_blocks_ = 0;
};

}  // namespace weft::gc::detail
