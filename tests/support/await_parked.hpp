#pragma once

#include <weft/core/introspection.hpp>

#include <algorithm>
#include <cstddef>
#include <thread>

namespace weft::testing {

/// How many tasks and threads are parked on something of this kind.
inline std::size_t count_parked(WaitKind kind) {
  return static_cast<std::size_t>(std::ranges::count_if(snapshot_tasks(), [&](const auto& task) {
    return std::ranges::find(task.waits, kind, &WaitTarget::kind) != task.waits.end();
  }));
}

/// Spins the calling thread until `count` waiters are parked on something of this kind.
inline void await_parked(WaitKind kind, std::size_t count = 1) {
  while (count_parked(kind) < count) std::this_thread::yield();
}

}  // namespace weft::testing
