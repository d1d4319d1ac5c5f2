#include <sys/ioctl.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "probe_plugin.hpp"
#include "setups.hpp"

// Not inlined, so that a backtrace can name it, although the program does not export it.
[[gnu::noinline]] static void weft_test_hog(const std::atomic<bool>& released,
                                            bool new_run = false) {
  if (new_run) weft::yield();
  while (!released) std::this_thread::yield();
}

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(StuckWorker);

std::size_t count_temporary(const Scheduler& scheduler) {
  return std::ranges::count(scheduler.stats().workers, true, &WorkerSnapshot::temporary);
}

/// `get_stuck` keeps the worker until its argument, a pipe, has two bytes to read.
void expect_its_work_goes_on(Config settings, const std::function<void(int)>& get_stuck) {
  settings.plugins = {std::make_shared<ProbePlugin>()};
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const auto report = [&] { EXPECT_EQ(write(ends[1], "x", 1), 1); };
  Scheduler(settings).run([&] {
    Parker io;
    auto reader = spawn([&] { io.park() ? report() : void(); });
    yield_until_parked(reader.id());
    ProbeDriver::current().post(io);
    auto queued = spawn(report);
    get_stuck(ends[0]);
    EXPECT_TRUE(queued.join());
    EXPECT_TRUE(reader.join());
  });
  for (const int end : ends) close(end);
}

TEST_P(StuckWorker, InASystemCallHasItsTasksAndDriversServed) {
  expect_its_work_goes_on(config(), [](int pipe_end) {
    for (char byte = 0, left = 2; left > 0; --left) ASSERT_EQ(read(pipe_end, &byte, 1), 1);
  });
}

TEST_P(StuckWorker, SpinningHasItsTasksAndDriversServed) {
  expect_its_work_goes_on(config(), [](int pipe_end) {
    spin_until([&] {
      int bytes = 0;
      return ioctl(pipe_end, FIONREAD, &bytes) == 0 && bytes == 2;
    });
  });
}

// A worker that has handed over a job polls on for a moment. If a spare did so and then went to
// sleep, what it had woken would lie in its queues until it retired.
TEST(Monitor, ASpareRunsWhatItsLastPollWoke) {
  for (const int last_poll : {1, 2, 3}) {
    const auto probe = std::make_shared<ProbePlugin>();
    Scheduler scheduler({.workers = 1, .plugins = {probe}, .max_extra_workers = 1});
    Parker event;
    int spares_polls = 0;
    std::atomic<bool> is_served = false;
    const std::function<void()> on_poll = [&] {
      // If the spare has gone to sleep without so many, the monitor's poll will do.
      const bool is_due = current_worker() ? ++spares_polls == last_poll : probe->idle == 1;
      is_due ? event.unpark() : probe->drivers.front().post(on_poll);
    };
    scheduler.run([&] {
      auto reader = spawn([&] {
        EXPECT_TRUE(event.park());
        is_served = true;
        return probe->detached.load();
      });
      yield_until_parked(reader.id());
      int retired_before = 0;
      auto on_a_spare = spawn([&] {
        auto job = spawn_blocking([&] { weft_test_hog(is_served); });
        retired_before = probe->detached;
        probe->drivers.front().post(on_poll);
        EXPECT_TRUE(job.join());
      });
      weft_test_hog(is_served);
      EXPECT_TRUE(on_a_spare.join());
      const int retired = reader.join().value() - retired_before;
      EXPECT_TRUE(retired == 0 || spares_polls < last_poll) << "at poll " << last_poll;
    });
  }
}

TEST(Monitor, AForkJoinTreeStaysNarrowAlthoughItsWorkerStalls) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 0});
  int leaves = 0;
  int open_branches = 0;
  int most_open = 0;
  const std::function<void(int)> grow = [&](int depth) {
    if (depth == 0) {
      ++leaves;
      // As if the system had taken the processor away, until the monitor has emptied the queues.
      if (leaves % 500 == 0 && leaves <= 4000) {
        spin_until([&] { return scheduler.stats().workers.front().queued == 0; });
      }
      return;
    }
    most_open = std::max(most_open, ++open_branches);
    std::array<Task<>, 10> children;
    for (Task<>& child : children) child = spawn([&, depth] { grow(depth - 1); });
    for (Task<>& child : children) EXPECT_TRUE(child.join());
    --open_branches;
  };
  scheduler.run([&] { grow(sanitized ? 4 : 6); });
  EXPECT_LT(most_open, 500);
}

TEST(Monitor, TemporaryWorkersAreCappedAndRetireWithoutDroppingWork) {
  const auto probe = std::make_shared<ProbePlugin>();
  Scheduler scheduler({.workers = 1, .plugins = {probe}, .max_extra_workers = 2});
  std::atomic<int> started = 0;
  std::atomic<bool> released = false;
  std::vector<Task<>> tasks;
  const auto start_hogs = [&](int count) {
    for (; count > 0; --count) {
      tasks.push_back(scheduler.spawn([&] {
        ++started;
        weft_test_hog(released);
        for (int round = 0; round < 100; ++round) yield();
      }));
    }
  };
  start_hogs(6);
  spin_until([&] { return started >= 3; });
  // Long enough for the monitor to have added more, if it were going to.
  spin_until([&] {
    return std::ranges::all_of(scheduler.stats().workers,
                               [](const auto& worker) { return worker.running_for > 60ms; });
  });
  EXPECT_EQ(started, 3);
  EXPECT_EQ(count_temporary(scheduler), 2U);
  EXPECT_EQ(probe->attached, 3);

  released = true;
  for (Task<>& task : tasks) EXPECT_TRUE(task.join());
  spin_until([&] { return count_temporary(scheduler) == 0; });
  EXPECT_EQ(probe->attached, 1);
  EXPECT_GE(scheduler.stats().stalls, 3U);
}

TEST(Monitor, ACallbackThatItRunsForAStuckWorkerMaySpawn) {
  std::atomic<bool> ran = false;
  const std::function<void()> callback = [&] { spawn([&] { ran = true; }).detach(); };
  Scheduler({.workers = 2, .plugins = {std::make_shared<ProbePlugin>()}}).run([&] {
    ProbeDriver::current().post(callback);
    spin_until([&] { return ran.load(); });
  });
  EXPECT_TRUE(ran);
}

TEST(Monitor, ReportsAStalledTaskWithItsBacktrace) {
  std::atomic<bool> released = false;
  std::string message;
  const auto on_stall = [&](const StallReport& stall) {
    // The system may also hold the worker up before the task has got going.
    if (released || !stall.message().contains("weft_test_hog")) return;
    message = stall.message();
    released = true;
  };
  Scheduler scheduler({.workers = 1, .stall_report_after = 30ms, .on_stall = on_stall});
  EXPECT_TRUE(scheduler.spawn("hog", [&] { weft_test_hog(released, true); }).join());
  EXPECT_CONTAINS(message, "\"hog\" (spawned at " __FILE__);
  EXPECT_CONTAINS(message, "has kept worker 0");
  EXPECT_CONTAINS(message, "\n  at weft_test_hog(std::");
}

/// How often the scheduler's threads have been woken, by the kernel's count.
long count_wakeups() {
  long total = 0;
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
    std::ifstream status(thread.path() / "status");
    std::string word;
    if (!(status >> word >> word)) continue;
    if (!word.starts_with("weft-worker") && word != "weft-monitor") continue;
    for (long count = 0; status >> word;) {
      if (word.ends_with("ctxt_switches:") && status >> count) total += count;
      if (word == "State:" && status >> word && word != "S") total = -1'000'000'000;
    }
  }
  return total;
}

// Absence needs a stretch of time to be seen in. With any tick, no stretch would ever be quiet.
TEST(Monitor, AnIdleSchedulerHasNoTick) {
  Scheduler scheduler({.workers = 2});
  scheduler.run([] { EXPECT_TRUE(spawn([] { yield(); }).join()); });
  for (long before = -1;;) {
    const long now = count_wakeups();
    if (now > 0 && now == before) break;
    before = now;
    std::this_thread::sleep_for(600ms);
  }
  EXPECT_TRUE(scheduler.spawn([] {}).join());
}

}  // namespace
}  // namespace weft::testing
