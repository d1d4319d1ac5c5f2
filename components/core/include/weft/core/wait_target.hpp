#pragma once

#include <weft/core/task_id.hpp>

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
};

}  // namespace weft
