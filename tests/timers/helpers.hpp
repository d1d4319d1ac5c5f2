#pragma once

#include <weft/timers.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <string_view>
#include <thread>

#include "support/await_parked.hpp"

namespace weft::testing {

using namespace std::chrono_literals;

inline std::error_code error_of(const auto& result) {
  return result ? std::error_code() : result.error();
}

/// The result of `op` if it is ready now.
template <class Op>
std::optional<ResultOf<Op>> try_now(Op op) {
  if (!op.try_complete()) return std::nullopt;
  return op.take(Outcome::ready);
}

inline double metric(std::string_view name) {
  const auto all = snapshot_metrics();
  const auto found = std::ranges::find(all, name, &Metric::name);
  return found == all.end() ? 0 : found->value;
}

inline void await_flag(const std::atomic<bool>& flag) {
  while (!flag) std::this_thread::yield();
}

}  // namespace weft::testing
