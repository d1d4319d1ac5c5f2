#pragma once

// How a fork's calls become tasks; see <weft/scheduler/detail/fork.hpp>.
//
// A task's pieces are on one stack, in its extras. Calls are taken from the oldest fork first, and
// from the top of its range, so the newest piece is always the one to join next.

#include <weft/scheduler/detail/fork_list.hpp>

#include "task/task_record.hpp"

namespace weft::detail {

inline TaskRecord& caller_of(const Fork& fork) noexcept {
  return *static_cast<TaskRecord*>(fork.caller);
}

/// Makes a task of half the calls of the oldest fork, on the calling worker if it is one. For any
/// thread but the list's owner. False if there were none to take.
bool split_oldest_fork(ForkList& forks) noexcept;

/// Makes tasks of all the calls of `fork`, which no other thread can reach.
void start_fork(Fork& fork) noexcept;
void start_forks_slowly(ForkList& forks) noexcept;

/// For the owner, whose task is about to leave it. Afterwards the list is empty.
[[gnu::always_inline]] inline void start_all_forks(ForkList& forks) noexcept {
  if (forks.newest()) [[unlikely]] {
    start_forks_slowly(forks);
  }
}

/// `task` has no stack to start on. If it is a piece, its calls will not be made, and others that
/// wait for them would hang in silence. Reports that, once in a process.
void report_if_piece(const TaskRecord& task, const std::exception_ptr& error) noexcept;

/// Part of launching `piece`, before it is queued.
void adopt_piece(Fork& fork, TaskRecord& piece);

}  // namespace weft::detail
