#pragma once

// Sleeps, timeouts, timers and tickers, for tasks and plain threads alike. None ever fires early.

#include <weft/core.hpp>
#include <weft/timers/callback_timer.hpp>
#include <weft/timers/plugin.hpp>
#include <weft/timers/sleep.hpp>
#include <weft/timers/ticker.hpp>
#include <weft/timers/timeout.hpp>
#include <weft/timers/timer.hpp>
#include <weft/timers/version.hpp>
#include <weft/timers/wheel.hpp>
