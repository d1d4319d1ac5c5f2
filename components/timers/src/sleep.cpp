#include <weft/core/detail/thread_state.hpp>
#include <weft/core/wait.hpp>
#include <weft/timers/sleep.hpp>

namespace weft {

// Sleepers wake in crowds, and one reading of the clock tells them all that their time has come.
bool Sleep::try_complete() {
  const detail::ThreadState& thread = detail::this_thread();
  return (!thread.clock && thread.last_reading >= deadline_) || Clock::now() >= deadline_;
}

WaitTarget Sleep::describe() const {
  return {.kind = WaitKind::timer,
          .name = deadline_ == never ? "sleep for ever" : "sleep",
          .wake_rule = WakeRule::by_reference};
}

Result<void> sleep_until(TimePoint deadline) { return wait(async_sleep_until(deadline)); }

}  // namespace weft
