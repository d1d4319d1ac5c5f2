#pragma once

// What could still wake a scheduler's tasks.

#include <weft/core/clock.hpp>

#include <cstdint>

namespace weft::detail {

class SchedulerState;

/// Lets core prove standstills and find leaks. It may be called again.
void publish_reach();

/// Decides, for the deterministic mode, whether to wait for another thread. For its worker alone.
class OutsideHelp {
 public:
  /// Asked again and again while every task waits. False once they are deadlocked.
  bool may_come(const SchedulerState& scheduler);

 private:
  enum class Reach : std::uint8_t { unknown, some, none };

  // All are about the time since a task last ran.
  std::uint64_t runs_ = UINT64_MAX;
  TimePoint since_{};
  Duration next_scan_{};
  Reach reach_ = Reach::unknown;
  bool has_reported_ = false;
};

}  // namespace weft::detail
