#pragma once

#include <weft/core/clock.hpp>

namespace weft::detail {

/// Asks the kernel not to prolong the calling thread's sleeps by much, compared with `resolution`.
void limit_timer_slack(Duration resolution) noexcept;

}  // namespace weft::detail
