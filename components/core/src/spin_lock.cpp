#include <weft/core/spin_lock.hpp>

#include <thread>

namespace weft {

void SpinLock::lock_contended() noexcept {
  // Looking seldom leaves the cache line with the holder, who then does several turns in a row.
  constexpr int longest_pause = 256;
  int pause = 4;
  do {
    if (pause > longest_pause) {
      std::this_thread::yield();  // The holder has probably been preempted.
      continue;
    }
    for (int turn = 0; turn < pause; ++turn) detail::cpu_relax();
    pause *= 2;
  } while (held_.load(std::memory_order_relaxed) || !try_lock());
}

}  // namespace weft
