#pragma once

#include <weft/core/task_id.hpp>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

enum class WaitKind : std::uint8_t {
  other,
  join,
  scope,
  mutex,
  read_lock,
  write_lock,
  semaphore,
  condition,
  wait_group,
  event,
  barrier,
  once,
  send,
  receive,
  timer,
  io,
  future,
  park,
};

std::string_view to_string(WaitKind kind) noexcept;

/// Who last used a channel, an event or the like in one way.
struct LastUse {
  /// `added` and `done` are a wait group's.
  enum class Kind : std::uint8_t {
    none,
    sent,
    received,
    set,
    notified,
    acquired,
    released,
    added,
    done,
  };

  Kind kind = Kind::none;
  /// Set only within a `Hang`.
  bool has_ended = false;
  /// 0 if nobody has yet.
  TaskId task = 0;
};

std::string_view to_string(LastUse::Kind kind) noexcept;

/// What it takes to finish an operation. Proofs of leaks and standstills rely on this.
enum class WakeRule : std::uint8_t {
  /// Anything may, such as the kernel or a driver.
  unknown,
  /// Only the program's own code, by following pointers to the ticket, which is kept whole.
  by_reference,
  /// The same, and that happens when some tasks end.
  as_tasks_end,
  /// Nothing, until all of the blockers have gone on.
  after_blockers,
};

/// What one operation waits on, as the inspector shows it.
struct WaitTarget {
  WaitKind kind = WaitKind::other;
  /// Tells one mutex or channel from another. Never dereferenced.
  const void* object = nullptr;
  /// The object's name, or a few words such as "read fd 7". Any bytes.
  std::string name{};
  /// The operation cannot finish until every one of these has gone on: a lock's holders, the task
  /// being joined, a scope's children. Empty if anybody could finish it.
  std::vector<TaskId> blockers{};
  /// The first is by whoever is most likely to finish the operation.
  std::array<LastUse, 2> last_uses{};
  WakeRule wake_rule = WakeRule::unknown;
  /// Those of `blockers` that ended while they held the lock. Set only within a `Hang`.
  std::vector<TaskId> ended_blockers{};
};

}  // namespace weft
