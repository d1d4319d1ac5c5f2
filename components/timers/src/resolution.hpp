#pragma once

#include <weft/core/detail/settings.hpp>

#include <optional>
#include <stdexcept>

namespace weft::detail {

inline constexpr Duration default_resolution = std::chrono::milliseconds(1);

/// `given`, or else the setting or the default. Throws `std::invalid_argument`.
inline Duration choose_resolution(std::optional<Duration> given = {}) {
  constexpr Duration finest = std::chrono::microseconds(10);
  constexpr Duration coarsest = std::chrono::seconds(1);
  if (!given) {
    return duration_setting("WEFT_TIMER_RESOLUTION", finest, coarsest).value_or(default_resolution);
  }
  if (*given < finest || *given > coarsest) {
    throw std::invalid_argument("weft: timers::Options::resolution must be from 10 us to 1 s");
  }
  return *given;
}

}  // namespace weft::detail
