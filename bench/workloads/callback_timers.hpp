#pragma once

#include <weft/timers.hpp>

#include <optional>
#include <vector>

#include "workload.hpp"

namespace workloads {

/// Nothing in it waits, so a fiber and a coroutine run the same code.
inline Measurement arm_and_cancel_timers(std::int64_t n) {
  const Stopwatch stopwatch;
  std::vector<std::optional<weft::CallbackTimer>> timers(100'000);
  std::int64_t cancelled = 0;
  for (std::int64_t round = 0; round < n / std::ssize(timers); ++round) {
    for (std::size_t index = 0; index < timers.size(); ++index) {
      timers[index].emplace(std::chrono::milliseconds(60'000 + index * 7919 % 60'000), [] {});
    }
    for (auto& timer : timers) cancelled += timer->cancel() ? 1 : 0;
  }
  return {stopwatch.seconds(), cancelled};
}

}  // namespace workloads
