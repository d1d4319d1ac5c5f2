#pragma once

#include <weft/core/deadlock.hpp>
#include <weft/core/plugin.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace weft::watchdog {

struct Options {
  /// WEFT_WATCHDOG_THRESHOLD, 1 ms to a year: how old every wait of a cycle must be. Default: 30 s.
  std::optional<Duration> threshold{};
  /// Called on the watchdog's thread, once for each deadlock; it must not throw. Default: print
  /// them all to standard error, and abort.
  std::function<void(const Deadlock&)> on_deadlock{};
  /// WEFT_WATCHDOG_TRACE. If set, the watchdog holds a `FlightRecorder`, and saves it to this file
  /// before it reports a deadlock.
  std::string trace_file{};
  /// WEFT_WATCHDOG_ABORT_ON_HANG. Also print the proven hangs that are no cycle, and abort: a lock
  /// whose holder has ended, and a process in which nothing can run again. Default: no.
  std::optional<bool> abort_on_hang{};
  /// Called on the watchdog's thread, once for each proven or likely hang that is no cycle, and
  /// before any abort. It must not throw.
  std::function<void(const Hang&)> on_hang{};
};

/// Calls `find_deadlocks` four times in each threshold, on a thread of its own, while its scheduler
/// runs. It sees every task and thread of the process, and serves one scheduler at a time.
/// Throws `std::invalid_argument` for a wrong threshold.
[[nodiscard]] std::shared_ptr<Plugin> plugin(Options options = {});

}  // namespace weft::watchdog
