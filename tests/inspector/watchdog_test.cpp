#include <weft/channels/mutex.hpp>
#include <weft/channels/semaphore.hpp>
#include <weft/runtime/watchdog.hpp>
#include <weft/scheduler.hpp>

#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <mutex>
#include <thread>

#include "support/await_parked.hpp"

namespace weft::testing {
namespace {

using namespace std::chrono_literals;

/// Until it is cancelled.
void join_who_needs_our_lock() {
  Mutex mutex("ledger");
  const std::lock_guard held(mutex);
  spawn("child", [&] { EXPECT_FALSE(wait(mutex.async_lock())); }).join().value();
}

TEST(WatchdogDeathTest, PrintsTheCycleAndAborts) {
  const auto deadlock = [] {
    setenv("WEFT_WATCHDOG_THRESHOLD", "20ms", 1);
    Scheduler({.workers = 1, .plugins = {watchdog::plugin()}}).run(join_who_needs_our_lock);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(deadlock(), ::testing::KilledBySignal(SIGABRT),
              "deadlock:.*\"main\".*join \"child\".*mutex \"ledger\", held by task");
}

TEST(Watchdog, SavesTheFlightRecorderBeforeItReports) {
  const std::string path = ::testing::TempDir() + "weft-watchdog-" + std::to_string(getpid());
  std::string trace;
  Semaphore reports(0);
  const auto read_trace = [&](const Deadlock& /*deadlock*/) {
    std::getline(std::ifstream(path), trace, '\0');
    reports.release();
  };
  const auto plugin =
      watchdog::plugin({.threshold = 20ms, .on_deadlock = read_trace, .trace_file = path});
  Scheduler scheduler({.workers = 1, .plugins = {plugin}});
  auto parent = scheduler.spawn("parent", join_who_needs_our_lock);
  EXPECT_TRUE(reports.acquire());
  EXPECT_TRUE(trace.contains(R"("cat":"run","name":"child")")) << trace;
  EXPECT_TRUE(parent.cancel());
  unlink(path.c_str());
}

TEST(Watchdog, TellsAHandlerOfEachOldCycleOnce) {
  std::vector<TaskId> reported;
  Semaphore reports(0);
  const auto note = [&](const Deadlock& deadlock) {
    for (const TaskSnapshot& task : deadlock.cycle) {
      EXPECT_GE(task.waited, 20ms);
      if (task.name == "parent") reported.push_back(task.id);
    }
    reports.release();
  };
  Scheduler scheduler({.workers = 1, .plugins = {watchdog::plugin({20ms, note})}});
  auto first = scheduler.spawn("parent", join_who_needs_our_lock);
  EXPECT_TRUE(reports.acquire());
  auto second = scheduler.spawn("parent", join_who_needs_our_lock);
  EXPECT_TRUE(reports.acquire());
  const std::vector expected{first.id(), second.id()};
  scheduler.shutdown();
  EXPECT_EQ(reported, expected);
  EXPECT_TRUE(first.join());
  EXPECT_TRUE(second.join());
}

TEST(Watchdog, RefusesAWrongThresholdAndASecondScheduler) {
  EXPECT_THROW(std::ignore = watchdog::plugin({.threshold = 0s}), std::invalid_argument);
  const Config config{.workers = 1, .plugins = {watchdog::plugin()}};
  const Scheduler first(config);
  EXPECT_THROW(Scheduler{config}, std::logic_error);
}

TEST(WatchdogDeathTest, SeesPlainThreadsToo) {
  const auto deadlock = [] {
    const Scheduler idle({.workers = 1, .plugins = {watchdog::plugin({.threshold = 20ms})}});
    Mutex left("left");
    Mutex right("right");
    left.lock();
    const std::jthread other([&] {
      right.lock();
      left.lock();
    });
    await_parked(WaitKind::mutex);
    right.lock();
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(deadlock(), "deadlock:\n  thread .*\"right\".*thread .*\"left\"");
}

}  // namespace
}  // namespace weft::testing
