#pragma once

// What the subject can be asked to be. Each runs as a task until it is cancelled.

#include <weft/gc.hpp>
#include <weft/weft.hpp>

#include <atomic>
#include <cstddef>
#include <tuple>

namespace subject {

struct Stage {
  /// Small, as a core file holds all that it reserves.
  weft::gc::Heap heap{{.limit = 32 << 20}};
  /// The number after the scenario's name.
  std::size_t size = 0;
  /// Set before the scenario is cancelled, for tasks that never wait.
  std::atomic<bool> closing{false};
};

/// Tells the test to begin.
void announce_ready();

/// Yields until `count` tasks wait on something of this kind.
void await_waiters(weft::WaitKind kind, std::size_t count);

inline void wait_until_cancelled() { std::ignore = weft::Event("never").wait(); }

void variety(Stage& stage);
void hostile_text(Stage& stage);
void deadlocks(Stage& stage);
void breakable_cycles(Stage& stage);
void churn(Stage& stage);
void spin(Stage& stage);
void crowd(Stage& stage);
void chain(Stage& stage);
void split(Stage& stage);
void contended(Stage& stage);
void cache(Stage& stage);
void markup(Stage& stage);
void blocked(Stage& stage);
void restless(Stage& stage);

}  // namespace subject
