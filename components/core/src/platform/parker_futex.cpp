#include <weft/core/detail/parker.hpp>

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>

namespace weft::detail {

bool Parker::sleep(TimePoint deadline) noexcept {
  // WAIT_BITSET takes an absolute CLOCK_MONOTONIC time, so a signal cannot stretch the wait.
  const Duration time = saturate(deadline.time_since_epoch());
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
  const timespec until{.tv_sec = seconds.count(), .tv_nsec = (time - seconds).count()};
  return syscall(SYS_futex, &state_, FUTEX_WAIT_BITSET_PRIVATE, asleep,
                 deadline == never ? nullptr : &until, nullptr, FUTEX_BITSET_MATCH_ANY) == 0 ||
         errno != ETIMEDOUT;
}

void Parker::wake(const void* state) noexcept { syscall(SYS_futex, state, FUTEX_WAKE_PRIVATE, 1); }

}  // namespace weft::detail
