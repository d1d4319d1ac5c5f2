#include <weft/core/wait.hpp>
#include <weft/timers/sleep.hpp>

namespace weft {

WaitTarget Sleep::describe() const {
  return {.kind = WaitKind::timer, .name = deadline_ == never ? "sleep for ever" : "sleep"};
}

Result<void> sleep_until(TimePoint deadline) { return wait(async_sleep_until(deadline)); }

}  // namespace weft
