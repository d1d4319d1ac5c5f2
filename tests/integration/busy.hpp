#pragma once

#include <weft/core/clock.hpp>

namespace weft::testing {

/// Takes at least `time` of real time, and calls nothing of weft's.
inline void be_busy_for(Duration time) {
  using std::chrono::steady_clock;
  for (const TimePoint end = steady_clock::now() + time; steady_clock::now() < end;) {
  }
}

}  // namespace weft::testing
