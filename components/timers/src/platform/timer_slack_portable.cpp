#include "timer_slack.hpp"

namespace weft::detail {

// Only Linux lets a thread choose its slack.
void limit_timer_slack(Duration /*resolution*/) noexcept {}

}  // namespace weft::detail
