#pragma once

// Finding tasks that wait for each other, while the rest of the program runs on.

#include <weft/core/hang.hpp>
#include <weft/core/task_snapshot.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft {

/// Tasks of which none can go on before another of them has. No deadline and no other arm of a
/// select can end their waits, though cancelling one of them still may.
struct Deadlock {
  /// From the lowest id, in the order of the waits: in a simple cycle each waits for the next, and
  /// the last for the first. Cycles that share a task are one deadlock.
  std::vector<TaskSnapshot> cycle{};
  /// Those that wait for the cycle, nearest first. Each is listed under one deadlock only.
  std::vector<TaskSnapshot> behind{};

  /// Several lines, safe to print.
  std::string message() const;
};

struct DeadlockQuery {
  /// Only waits at least this old can be part of a deadlock.
  Duration older_than{};
  /// If set, `DeadlockReport::suspected` gets the waits at least this old.
  std::optional<Duration> suspect_after{};
  /// Also `TaskSnapshot::stack` and `await_chain`, for the tasks of each cycle and the first of
  /// each hang.
  bool stacks = false;
  /// Also `DeadlockReport::hangs`: the proven ones, and with `suspect_after` the others.
  bool hangs = false;
};

struct DeadlockReport {
  std::vector<Deadlock> proven{};
  /// Waits with no deadline, on channels alone or for a lock whose holder has ended. Longest first.
  std::vector<TaskSnapshot> suspected{};
  /// On request, the tasks of both lists and every other long wait without a deadline, in groups.
  /// The strongest evidence comes first.
  std::vector<Hang> hangs{};
};

/// Looks at every task and thread of the process, in time linear in their number. Thread-safe, and
/// needs no worker's cooperation; an `IntrospectionSource` must not call it.
DeadlockReport find_deadlocks(const DeadlockQuery& query = {});

}  // namespace weft
