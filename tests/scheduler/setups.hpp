#pragma once

#include <weft/core/detail/compiler.hpp>
#include <weft/core/manual_clock.hpp>
#include <weft/scheduler.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <thread>

namespace weft::testing {

using namespace std::chrono_literals;

inline constexpr bool sanitized = WEFT_ASAN || WEFT_TSAN;

struct Setup {
  const char* name;
  std::size_t workers;
  bool always_migrate;

  // Or GoogleTest prints the bytes, padding too, which memcheck reports.
  friend std::ostream& operator<<(std::ostream& out, const Setup& setup) {
    return out << setup.name;
  }
};

/// Runs a test with 1, 2 and 8 workers, and with every wait ending on another worker.
class EverySetup : public ::testing::TestWithParam<weft::testing::Setup> {
 protected:
  static Config config() {
    return {.workers = GetParam().workers, .always_migrate = GetParam().always_migrate};
  }
  static void run(const std::function<void()>& body) { Scheduler(config()).run(body); }
};

inline auto every_setup() {
  return ::testing::Values(Setup{"one", 1, false}, Setup{"two", 2, false}, Setup{"eight", 8, false},
                           Setup{"migrating", 3, true});
}

#define WEFT_SUITE_FOR_EVERY_SETUP(Suite)          \
  using Suite = EverySetup;                        \
  INSTANTIATE_TEST_SUITE_P(, Suite, every_setup(), \
                           [](const auto& setup) { return std::string(setup.param.name); })

/// A scheduler on which the order of tasks is exact, however loaded the machine is.
inline Config one_thread() {
  static ManualClock standing_still;  // or a delay could end a turn
  return {.mode = Mode::current_thread, .clock = &standing_still};
}

/// Ends only by cancellation or a deadline.
inline Result<void> wait_for_ever() { return Parker().park(); }

inline void yield_until(const auto& condition) {
  while (!condition()) weft::yield();
}

/// Keeps the worker, as a long computation would.
inline void spin_until(const auto& condition) {
  while (!condition()) std::this_thread::yield();
}

inline TaskSnapshot look_at(TaskId task, bool stacks = false) {
  const auto found = snapshot_tasks({.ids = {task}, .stacks = stacks});
  return found.empty() ? TaskSnapshot{} : found.front();
}

inline void yield_until_parked(TaskId task) {
  yield_until([&] { return look_at(task).state == TaskState::waiting; });
}

inline void spin_until_asleep(const Scheduler& scheduler) {
  spin_until(
      [&] { return std::ranges::all_of(scheduler.stats().workers, &WorkerSnapshot::asleep); });
}

/// The text of the `Error` that `action` throws.
template <class Error>
std::string message_of(const auto& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

#define EXPECT_CONTAINS(text, part) EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, text)

}  // namespace weft::testing
