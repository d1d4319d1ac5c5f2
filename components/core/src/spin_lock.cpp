#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <chrono>
#include <thread>

namespace weft {
namespace {

constexpr int shortest_pause = 4;
constexpr int longest_pause = 512;

/// How a thread's last collision ended. Nothing here waits as a task, so the thread stays the same.
struct Collision {
  std::chrono::steady_clock::time_point ended{};
  int pause = shortest_pause;
};
constinit thread_local Collision last_collision;

}  // namespace

// Looking seldom leaves the cache line with the holder, who then takes the lock many times. So a
// thread that collides again and again pauses ever longer, while a stray collision costs little.
[[gnu::noinline]] void SpinLock::lock_contended() noexcept {
  constexpr std::chrono::microseconds recent(20);
  constexpr int looks_before_yielding = 8;
  const bool again = std::chrono::steady_clock::now() - last_collision.ended < recent;
  int pause = again ? last_collision.pause : shortest_pause;
  int looks = 0;
  do {
    if (looks == looks_before_yielding) {
      std::this_thread::yield();  // The holder has probably been preempted.
      continue;
    }
    ++looks;
    for (int round = 0; round < pause; ++round) detail::cpu_relax();
    pause = std::min(pause * 2, longest_pause);
  } while (held_.load(std::memory_order_relaxed) || !try_lock());
  last_collision.pause = pause;
  last_collision.ended = std::chrono::steady_clock::now();
}

}  // namespace weft
