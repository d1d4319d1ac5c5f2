#pragma once

// Whether anything in the process could still wake a task.

#include <weft/core/task_id.hpp>

#include <cstdint>
#include <vector>

namespace weft::detail {

/// What the sources of wake-ups say at one look.
struct Stillness {
  /// A scheduler whose own worker is asking, and has looked after its drivers; or 0.
  std::uint64_t asking_scheduler = 0;
  /// Something is running, or will run with no task's help.
  bool may_act = false;
  /// A sum of counters, of which one rises whenever something runs.
  std::uint64_t progress = 0;
  /// The program's threads that are lent to a scheduler, and have nothing to do there.
  std::vector<TaskId> idle_threads{};
  /// The program's own code may run on helper threads; see `mark_as_helper_thread`.
  bool shares_helpers = false;
};

/// Adds a component's part to every later look. `add_to` is called from any thread, for as long as
/// the process lives.
void add_wake_source(void (*add_to)(Stillness&));

/// Marks the calling thread, and all that descend from it, as working for the inspector alone. The
/// mark is in the signal mask, which must already block all signals but faults.
void mark_as_helper_thread() noexcept;

/// For the only worker of `scheduler`, all of whose tasks wait: true if no other thread, scheduler
/// or timer can ever run again. Where the system does not list threads, only those count that have
/// used weft.
bool is_alone_in_process(std::uint64_t scheduler);

}  // namespace weft::detail
