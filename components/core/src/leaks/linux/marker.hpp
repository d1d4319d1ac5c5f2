#pragma once

// Follows pointers from the roots, and clears each suspect that may run again: because a ticket of
// its wait is reached, because its blockers are cleared, or because something reaches its record
// and could cancel it. What a cleared task owns is then followed too.
//
// A ticket lies in its operation, in the task's stack or frame, and whatever can wake the task
// leads there. So no knowledge of channels or locks is needed.

#include <memory_resource>
#include <vector>

#include "../suspects.hpp"
#include "heap.hpp"

namespace weft::detail {

class Marker {
 public:
  /// `heap` may be null.
  Marker(MemoryMap& map, HeapReader* heap, Suspects& suspects);

  /// Before the blocks are sealed.
  void add_task(const TaskMemory& task);

  // Once they are.
  void start_from_tasks();
  /// Whether or not it is skipped.
  void scan(MemoryRange range);
  void visit(Word place, Word value);
  void finish();

 private:
  static constexpr Suspects::Index no_suspect = UINT32_MAX;

  struct Task : TaskMemory {
    Suspects::Index suspect = no_suspect;
    bool is_followed = false;
  };

  Task* task_at(Word record) noexcept;
  /// The arm of the ticket at `place`, whose first word points at `task`, if it is of this wait.
  std::optional<std::uint32_t> ticket_arm(const Task& task, Word place);
  bool is_useless_ticket(Word place);
  void reach_record(Task& task, Word place);
  void follow(Task& task);

  MemoryMap& map_;
  HeapReader* heap_;
  Suspects& suspects_;
  std::pmr::vector<Task> tasks_;        // by record
  std::pmr::vector<Task*> by_suspect_;  // null if it has left its wait
  std::pmr::vector<Task*> to_follow_;
  std::pmr::vector<MemoryRange> to_scan_;  // marked blocks
};

}  // namespace weft::detail
