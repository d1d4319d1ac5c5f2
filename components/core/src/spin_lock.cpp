#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <chrono>
#include <thread>

namespace weft {
namespace {

using Moment = std::chrono::steady_clock::time_point;

constexpr int shortest_pause = 2;
constexpr int longest_pause = 512;

/// How a thread's last collision ended. Nothing here waits as a task, so the thread stays the same.
struct Collision {
  /// Another before this time is taken for part of the same fight.
  Moment counts_until{};
  int pause = shortest_pause;
};
constinit thread_local Collision last_collision;

}  // namespace

// Looking seldom leaves the cache line with the holder, who then takes the lock many times. So a
// thread that does little but collide pauses ever longer. One that gets work done in between would
// only lose the time, and starts afresh.
[[gnu::noinline]] void SpinLock::lock_contended() noexcept {
  constexpr std::chrono::nanoseconds hardly_any_work(150);
  constexpr int looks_before_yielding = 12;
  const Moment began = std::chrono::steady_clock::now();
  int pause = began < last_collision.counts_until ? last_collision.pause : shortest_pause;
  for (int looks = 0;; ++looks) {
    if (looks < looks_before_yielding) {
      for (int round = 0; round < pause; ++round) detail::cpu_relax();
      pause = std::min(pause * 2, longest_pause);
    } else {
      std::this_thread::yield();  // The holder has probably been preempted.
    }
    const Moment now = std::chrono::steady_clock::now();
    last_collision = {now + (now - began) + hardly_any_work, pause};
    if (!held_.load(std::memory_order_relaxed) && try_lock()) return;
  }
}

}  // namespace weft
