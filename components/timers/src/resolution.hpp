#pragma once

#include <weft/core/detail/settings.hpp>

#include <optional>

namespace weft::detail {

inline constexpr Duration default_resolution = std::chrono::milliseconds(1);

/// `given`, or else the setting or the default. Throws `std::invalid_argument`.
inline Duration choose_resolution(std::optional<Duration> given = {}) {
  constexpr Duration finest = std::chrono::microseconds(10);
  constexpr Duration coarsest = std::chrono::seconds(1);
  return resolve_duration({"timers::Options::resolution", "WEFT_TIMER_RESOLUTION"}, given, finest,
                          coarsest)
      .value_or(default_resolution);
}

}  // namespace weft::detail
