#pragma once

#include "timer_queue.hpp"

namespace weft::detail {

/// The queue for callback timers made outside a scheduler. The first call starts its thread, which
/// lasts as long as the process.
TimerQueue& shared_timer_queue();

}  // namespace weft::detail
