#pragma once

#include <chrono>
#include <cstdint>

namespace workloads {

/// When the requests of the `latency` workload are due: evenly spaced, and dealt to the connections
/// in turn. A late reply does not put off those that follow, so their delays count it too.
struct FixedRate {
  using TimePoint = std::chrono::steady_clock::time_point;

  static constexpr std::int64_t connections = 64;
  /// 40,000 a second, which is about half of what `echo` reaches on two cores.
  static constexpr std::chrono::microseconds gap{25};

  TimePoint due(std::int64_t request) const { return start + request * gap; }
  double seconds_since_due(std::int64_t request) const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - due(request)).count();
  }

  /// Leaves time to connect.
  TimePoint start = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
};

}  // namespace workloads
