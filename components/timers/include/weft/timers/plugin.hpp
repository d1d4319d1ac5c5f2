#pragma once

#include <weft/core/plugin.hpp>

#include <memory>
#include <optional>

namespace weft::timers {

struct Options {
  /// Deadlines are rounded up to a multiple of this, so that near ones share a wake-up. Unset:
  /// WEFT_TIMER_RESOLUTION, or else 1 ms. From 10 us to 1 s. A manual clock is followed exactly.
  std::optional<Duration> resolution{};
};

/// Gives each worker of a scheduler a wheel, which every sleep and deadline in a task needs; plain
/// threads need none. `weft::run` adds one, unless `Config::plugins` has it already.
///
/// Throws `std::invalid_argument` for a wrong resolution. It serves one scheduler at a time: a
/// second one's constructor throws `std::logic_error`.
[[nodiscard]] std::shared_ptr<Plugin> plugin(Options options = {});

}  // namespace weft::timers
