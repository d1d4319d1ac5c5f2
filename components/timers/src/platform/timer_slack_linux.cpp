#include <sys/prctl.h>

#include "timer_slack.hpp"

namespace weft::detail {

// The default, 50 us, would swamp a fine resolution.
void limit_timer_slack(Duration resolution) noexcept {
  const long wanted = std::chrono::nanoseconds(resolution).count() / 10;
  if (wanted < prctl(PR_GET_TIMERSLACK)) prctl(PR_SET_TIMERSLACK, wanted);
}

}  // namespace weft::detail
