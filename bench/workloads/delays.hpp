#pragma once

#include <algorithm>
#include <vector>

#include "workload.hpp"

namespace workloads {

/// For a workload whose figure is a percentile of its delays. The comparison divides the seconds
/// by N, so they are that delay once for each unit.
inline Measurement percentile_of(std::vector<double> delays, double fraction) {
  std::ranges::sort(delays);
  const auto count = static_cast<double>(delays.size());
  return {delays.at(static_cast<std::size_t>(fraction * (count - 1))) * count, std::ssize(delays)};
}

}  // namespace workloads
