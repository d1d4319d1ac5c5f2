#include <weft/core/detail/system_thread.hpp>

#include <pthread.h>

#include <ctime>

namespace weft::detail {

std::int64_t current_cpu_clock() noexcept {
  clockid_t clock = CLOCK_THREAD_CPUTIME_ID;
  pthread_getcpuclockid(pthread_self(), &clock);
  return clock;
}

Duration read_cpu_clock(std::int64_t clock) noexcept {
  timespec time{};
  if (clock_gettime(static_cast<clockid_t>(clock), &time) != 0) return Duration::zero();
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace weft::detail
