#include <weft/core/wait.hpp>
#include <weft/timers/timer.hpp>

#include <mutex>

namespace weft {

Result<void> Timer::wait() { return weft::wait(async_wait()); }

bool Timer::reset_at(TimePoint deadline) noexcept {
  WakeList woken;
  const std::lock_guard held(due_.lock);
  return due_.move_to(deadline, woken);
}

bool Timer::cancel() noexcept {
  WakeList woken;
  const std::lock_guard held(due_.lock);
  return due_.close(woken);
}

TimePoint Timer::deadline() const noexcept {
  const std::lock_guard held(due_.lock);
  return due_.time;
}

bool Timer::expired() const noexcept {
  const TimePoint time = deadline();
  return time != never && Clock::now() >= time;
}

bool Timer::Wait::try_complete() {
  const TimePoint now = Clock::now();
  const std::lock_guard held(due().lock);
  return look(now);
}

WaitTarget Timer::Wait::describe() const {
  return {.kind = WaitKind::timer,
          .object = &due(),
          .name = "timer",
          .wake_rule = WakeRule::by_reference};
}

}  // namespace weft
