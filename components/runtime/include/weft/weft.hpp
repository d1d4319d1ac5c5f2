#pragma once

// Everything but the collector (<weft/gc.hpp>) and the inspector (<weft/inspector.hpp>).

#include <weft/channels.hpp>
#include <weft/core.hpp>
#include <weft/reactor.hpp>
#include <weft/runtime/accept_loop.hpp>
#include <weft/runtime/run.hpp>
#include <weft/runtime/version.hpp>
#include <weft/runtime/watchdog.hpp>
#include <weft/scheduler.hpp>
#include <weft/timers.hpp>
