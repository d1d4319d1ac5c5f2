#pragma once

// What every component shares: errors, time, the wait protocol, plug-ins and introspection.

#include <weft/core/allocation_profile.hpp>
#include <weft/core/clock.hpp>
#include <weft/core/cpu_accounting.hpp>
#include <weft/core/deadlock.hpp>
#include <weft/core/driver.hpp>
#include <weft/core/flight_recorder.hpp>
#include <weft/core/hang.hpp>
#include <weft/core/interruption.hpp>
#include <weft/core/introspection.hpp>
#include <weft/core/leaks.hpp>
#include <weft/core/manual_clock.hpp>
#include <weft/core/operation.hpp>
#include <weft/core/plugin.hpp>
#include <weft/core/printable.hpp>
#include <weft/core/prometheus.hpp>
#include <weft/core/result.hpp>
#include <weft/core/select.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/core/stop_token.hpp>
#include <weft/core/trace.hpp>
#include <weft/core/unwrap.hpp>
#include <weft/core/version.hpp>
#include <weft/core/wait.hpp>
#include <weft/core/wait_list.hpp>
