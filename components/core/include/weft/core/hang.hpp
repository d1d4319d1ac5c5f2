#pragma once

// Tasks that wait together, and how sure it is that they are stuck.

#include <weft/core/task_snapshot.hpp>

#include <cstddef>
#include <string>
#include <vector>

namespace weft {

/// As with a `Deadlock`, cancelling one of its tasks may still end even a proven one.
struct Hang {
  enum class Verdict : std::uint8_t { proven, likely, unclear, idle };

  /// The strongest first.
  enum class Evidence : std::uint8_t {
    // Proven.
    cycle,         ///< Each task needs the next.
    ended_holder,  ///< A lock's holder has ended.
    standstill,    ///< Nothing in the process can ever run again.
    unreachable,   ///< No live task, thread or global reaches what they wait on.
    // Likely.
    mutual_wait,     ///< Each waits on something that another holds, or was the last to serve.
    waiting_holder,  ///< One waits while it holds what others wait for.
    ended_partner,   ///< Whoever last served the object has ended.
    unserved,        ///< Nobody is seen to serve a send, a barrier or a wait group.
    // Unclear: healthy programs wait like this too.
    busy_partner,  ///< The holder, or whoever could serve the object, is still there.
    unsignalled,   ///< An event, a condition or the like, which anybody may signal.
    // Idle.
    no_work,  ///< They wait for an item, for I/O, or for tasks that are at work.
  };

  Evidence evidence = Evidence::no_work;
  /// What the waits alone suggest. It differs only from `standstill` and `unreachable`.
  Evidence cause = Evidence::no_work;
  /// The longest wait of those that hold up the rest.
  Duration waited{};
  /// Those that hold up the rest come first. Never empty.
  std::vector<TaskSnapshot> tasks{};
  /// Those that wait for these tasks to end, or for a cycle; nearest first.
  std::vector<TaskSnapshot> behind{};
  /// Some living tasks outside the group: the holders and last users that its waits name, and those
  /// that wait for its locks but not for long, or with a deadline.
  std::vector<TaskSnapshot> others{};
  /// How many groups look just like this one, itself included, and who is in the other ones.
  std::size_t copies = 1;
  std::vector<TaskId> tasks_of_copies{};
  std::vector<TaskId> behind_copies{};

  Verdict verdict() const noexcept;
  /// The evidence in a few words.
  std::string summary() const;
  /// Several lines, safe to print.
  std::string message() const;
};

std::string_view to_string(Hang::Verdict verdict) noexcept;

}  // namespace weft
