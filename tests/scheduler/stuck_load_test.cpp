// Loads whose tasks keep their workers until the monitor has stepped in.

#include <csignal>
#include <ctime>
#include <latch>

#include "setups.hpp"

namespace weft::testing {
namespace {

/// One long step of a computation: it lasts until the monitor has taken the worker's tasks.
void stall(const Scheduler& scheduler) {
  spin_until([&] {
    const WorkerSnapshot worker = scheduler.stats().workers.front();
    return worker.running_for > 3ms && worker.queued == 0;
  });
}

Config lone_worker() { return {.workers = 1, .max_extra_workers = 0}; }

TEST(StuckLoad, AHighPriorityTaskGoesFirst) {
  Scheduler scheduler(lone_worker());
  Parker alarm;
  int steps = 0;
  std::vector<int> steps_at_wake;
  scheduler.run([&] {
    auto urgent = spawn({.priority = Priority::high}, [&] {
      while (alarm.park()) steps_at_wake.push_back(steps);
    });
    scope([&](Scope& load) {
      for (int index = 0; index < 4; ++index) {
        load.spawn([&] {
          for (; steps < 30; yield()) {
            if (++steps % 10 == 0) alarm.unpark();
            stall(scheduler);
          }
        });
      }
    });
    EXPECT_TRUE(urgent.cancel());
  });
  EXPECT_EQ(steps_at_wake, (std::vector{10, 20, 30}));
}

TEST(StuckLoad, AScopeGetsItsShareBesideJobsThatSpawnTheirSuccessors) {
  Scheduler scheduler(lone_worker());
  int jobs_left = 200;
  const std::function<void()> job = [&] {
    stall(scheduler);
    if (--jobs_left > 0) spawn(job).detach();
  };
  scheduler.run([&] {
    for (int index = 0; index < 8; ++index) spawn(job).detach();
    yield();
    scope([&](Scope& children) {
      for (int index = 0; index < 3; ++index) children.spawn([&] { stall(scheduler); });
    });
    EXPECT_GT(std::exchange(jobs_left, 0), 200 - 6 * 8) << "it took more than six rounds";
  });
}

TEST(StuckLoad, BlockedWorkersDoNotUseUpTheSpares) {
  constexpr int blockers = 40;
  std::latch everybody(blockers + 1);
  Scheduler({.workers = 2}).run([&] {
    scope([&](Scope& tasks) {
      for (int index = 0; index <= blockers; ++index) {
        tasks.spawn([&] { everybody.arrive_and_wait(); });
      }
    });
  });
  EXPECT_TRUE(everybody.try_wait());
}

TEST(StuckLoad, AWokenTaskRunsAheadOfComputationsThatWaitInLine) {
  constexpr int computations = 100;
  Scheduler scheduler({.workers = 1});
  Parker gate;
  std::atomic<int> started = 0;
  std::atomic<bool> released = false;
  auto woken = scheduler.spawn([&] {
    EXPECT_TRUE(gate.park());
    const int ahead = started;
    released = true;
    return ahead;
  });
  yield_until_parked(woken.id());
  auto load = scheduler.spawn([&] {
    scope([&](Scope& tasks) {
      for (int index = 0; index < computations; ++index) {
        tasks.spawn([&] {
          ++started;
          spin_until([&] { return released.load(); });
        });
      }
    });
  });
  spin_until([&] { return started > 8; });  // The spares for tasks in line are used up.
  gate.unpark();
  EXPECT_LT(woken.join().value(), computations / 2);
  EXPECT_TRUE(load.join());
}

TEST(StuckLoad, TheOnlySpareServesTasksInLineToo) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 1});
  std::atomic<bool> child_ran = false;
  scheduler.run([&] {
    Parker gate;
    std::atomic<bool> is_woken = false;
    auto woken = spawn([&] {
      is_woken = gate.park().has_value();
      while (!child_ran && cooperate()) {
      }
    });
    yield_until_parked(woken.id());
    std::jthread([&] { gate.unpark(); }).join();
    spin_until([&] { return is_woken.load(); });
    spawn([&] { child_ran = true; }).detach();
    spin_until([&] { return child_ran.load(); });
    EXPECT_TRUE(woken.join());
  });
}

TEST(StuckLoad, WithNoSparesAWokenTaskWaitsForTheWorker) {
  Scheduler scheduler(lone_worker());
  Parker gate;
  std::atomic<bool> ran = false;
  scheduler.run([&] {
    auto woken = spawn([&] { ran = gate.park().has_value(); });
    yield_until_parked(woken.id());
    std::jthread([&] { gate.unpark(); }).join();
    spin_until([&] { return scheduler.stats().workers.front().running_for > 50ms; });
    EXPECT_FALSE(ran);
    EXPECT_TRUE(woken.join());
  });
}

#if defined(__linux__)
/// Stops the process in the middle of a task, for longer than a stall that is reported.
int stalls_reported_around_a_stop() {
  sigevent resume{};
  resume.sigev_notify = SIGEV_SIGNAL;
  resume.sigev_signo = SIGCONT;
  timer_t timer{};
  const itimerspec every_two_seconds{.it_interval = {2, 0}, .it_value = {2, 0}};
  if (timer_create(CLOCK_MONOTONIC, &resume, &timer) != 0) return -1;

  std::atomic<int> reports = 0;
  Config config = lone_worker();
  config.stall_report_after = 1s;
  config.on_stall = [&](const StallReport& /*stall*/) { ++reports; };
  Scheduler scheduler(config);
  const auto await_monitor = [&] {
    spawn([] {}).detach();
    stall(scheduler);
  };
  scheduler.run([&] {
    await_monitor();
    timer_settime(timer, 0, &every_two_seconds, nullptr);
    raise(SIGSTOP);
    await_monitor();
    await_monitor();
  });
  return reports;
}

TEST(StuckLoad, TimeForWhichTheProcessWasStoppedIsNoStall) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(_exit(stalls_reported_around_a_stop()), ::testing::ExitedWithCode(0), "");
}
#endif

}  // namespace
}  // namespace weft::testing
