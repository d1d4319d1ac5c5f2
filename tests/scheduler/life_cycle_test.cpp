#include <sys/wait.h>
#include <unistd.h>

#include <set>

#include "probe_plugin.hpp"
#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(LifeCycle);

TEST_P(LifeCycle, ShutdownCancelsDrainsAndThenRefuses) {
  Scheduler scheduler(config());
  std::atomic<int> cleaned_up = 0;
  for (int index = 0; index < 30; ++index) {
    scheduler
        .spawn([&] {
          EXPECT_EQ(wait_for_ever().error(), Errc::cancelled);
          spawn([&] { cleaned_up += cancelled() ? 1 : 0; }).detach();
        })
        .detach();
  }
  scheduler.shutdown();
  EXPECT_EQ(cleaned_up, 30);
  EXPECT_CONTAINS(message_of<std::system_error>([&] { scheduler.spawn([] {}).detach(); }),
                  "has been shut down");
}

TEST_P(LifeCycle, ASpawnThatRacesWithShutdownIsRunOrRefused) {
  for (int round = 0; round < 10; ++round) {
    Scheduler scheduler(config());
    std::atomic<int> ran = 0;
    int accepted = 0;
    std::jthread spawner([&] {
      std::ignore = message_of<std::system_error>([&] {
        for (; accepted < 200; ++accepted) {
          scheduler.spawn([&] { ++ran, std::ignore = wait_for_ever(); }).detach();
        }
      });
    });
    spin_until([&] { return ran > 0; });
    scheduler.shutdown();
    spawner.join();
    ASSERT_EQ(ran, accepted);
  }
}

TEST_P(LifeCycle, ShutdownWithADeadlineNamesTheStragglers) {
  Scheduler scheduler(config());
  std::atomic<bool> released = false;
  Parker gate;
  Parker started;
  scheduler
      .spawn("deaf",
             [&] {
               spawn_blocking("endless job", [&] {
                 spin_until([&] { return released.load(); });
               }).detach();
               started.unpark();
               EXPECT_TRUE(wait_shielded(gate.async_park()));
             })
      .detach();
  EXPECT_TRUE(started.park());

  const std::vector<TaskSnapshot> stragglers = scheduler.shutdown(20ms);
  std::set<std::string> names;
  for (const TaskSnapshot& task : stragglers) names.insert(task.name);
  EXPECT_EQ(names, (std::set<std::string>{"deaf", "endless job"}));

  released = true;
  gate.unpark();
  EXPECT_TRUE(scheduler.shutdown(1h).empty());
}

TEST_P(LifeCycle, RunRethrowsAndCancelsTheRest) {
  Scheduler scheduler(config());
  const auto failing = [] {
    spawn(wait_for_ever).detach();
    throw std::runtime_error("from main");
  };
  EXPECT_EQ(message_of<std::runtime_error>([&] { scheduler.run(failing); }), "from main");
  EXPECT_FALSE(scheduler.run(cancelled)) << "it can be used again";
}

void fail_while_others_still_spawn() {
  Parker opened;
  spawn([&] {
    scope([&](Scope& children) {
      opened.unpark();
      EXPECT_FALSE(wait_for_ever());
      children.spawn([] { (void)wait_for_ever(); });
      spawn(wait_for_ever).detach();
    });
  }).detach();
  EXPECT_TRUE(opened.park());
  spawn([] {
    for (int count = 0; count < 200; ++count) spawn(wait_for_ever).detach();
  }).detach();
  throw std::runtime_error("from main");
}

TEST_P(LifeCycle, AFailedRunCancelsWhatIsSpawnedAfterwardsToo) {
  EXPECT_THROW(run(fail_while_others_still_spawn), std::runtime_error);
}

TEST(Run, OnOneThreadAFailureCancelsWhatIsSpawnedAfterwardsToo) {
  for (const Mode mode : {Mode::current_thread, Mode::deterministic}) {
    Scheduler scheduler({.mode = mode});
    EXPECT_EQ(message_of<std::runtime_error>([&] { scheduler.run(fail_while_others_still_spawn); }),
              "from main");
    EXPECT_FALSE(scheduler.run(cancelled));
  }
}

TEST(Run, OnOneThreadInsideATaskThrowsAndDoesNotAbort) {
  Scheduler(one_thread()).run([] {
    EXPECT_CONTAINS(message_of<std::logic_error>([] { Scheduler(one_thread()).run([] {}); }),
                    "cannot run inside a task");
  });
}

TEST_P(LifeCycle, TwoSchedulersShareHandlesAndStopApart) {
  Scheduler other(config());
  Parker gate;
  auto survivor = other.spawn([&] { return gate.park().has_value(); });
  {
    Scheduler first(config());
    first.spawn(wait_for_ever).detach();
    auto asker = first.spawn([&] { return other.spawn([] { return stats().id; }).join().value(); });
    EXPECT_EQ(asker.join().value(), other.stats().id);
  }
  gate.unpark();
  EXPECT_TRUE(survivor.join().value());
}

TEST_P(LifeCycle, PluginsSeeEveryWorkerFromStartToStop) {
  const auto probe = std::make_shared<ProbePlugin>();
  Config settings = config();
  settings.plugins = {probe};
  settings.max_extra_workers = 0;
  const auto workers = static_cast<int>(settings.workers);
  {
    Scheduler scheduler(settings);
    scheduler.run([&] {
      EXPECT_EQ(&ProbeDriver::current(), &probe->drivers[*current_worker()]);
      const int before = probe->between_tasks;
      yield();
      EXPECT_GT(probe->between_tasks, before);
    });
    spin_until([&] { return probe->idle == workers; });
    EXPECT_EQ(probe->attached, workers);
  }
  EXPECT_EQ(probe->idle, 0);
  EXPECT_EQ(probe->attached_at_stop, 0);
}

TEST(Start, APluginThatFailsToStartStopsTheEarlierOnes) {
  struct Failing final : Plugin {
    std::string_view name() const noexcept override { return "failing"; }
    void start(PluginHost& /*host*/) override { throw std::runtime_error("no luck"); }
    void stop() noexcept override { ADD_FAILURE() << "it never started"; }
  };
  const auto probe = std::make_shared<ProbePlugin>();
  const auto start = [&] {
    const Scheduler failed({.plugins = {probe, std::make_shared<Failing>()}});
  };
  EXPECT_EQ(message_of<std::runtime_error>(start), "no luck");
  EXPECT_EQ(probe->attached_at_stop, 0);
}

TEST(Start, SettingsComeFromTheConfigThenTheEnvironment) {
  const auto start = [](const Config& config) { return Scheduler(config).worker_count(); };
  setenv("WEFT_WORKERS", " 3 ", 1);
  EXPECT_EQ(start({}), 3U);
  EXPECT_EQ(start({.workers = 2}), 2U);
  setenv("WEFT_WORKERS", "many", 1);
  EXPECT_CONTAINS(message_of<std::invalid_argument>([&] { start({}); }),
                  "WEFT_WORKERS is \"many\"");
  unsetenv("WEFT_WORKERS");
  EXPECT_CONTAINS(message_of<std::invalid_argument>([&] { start({.workers = 1 << 30}); }),
                  "Config::workers is 1073741824; it accepts 1 to 1024");
  EXPECT_THROW(start({.stack_size = 100}), std::invalid_argument);
  EXPECT_THROW(start({.stall_report_after = -1s}), std::invalid_argument);
  EXPECT_THROW(start({.plugins = {nullptr}}), std::invalid_argument);
  EXPECT_THROW(start({.workers = 2, .mode = Mode::current_thread}), std::invalid_argument);
}

/// Its worker never really sleeps, so it can stop while a thread is held inside `wake`.
struct SlowToWake final : Plugin, Driver {
  SlowToWake() : Driver(this) {}
  std::string_view name() const noexcept override { return "slow to wake"; }
  void start(PluginHost& given) override { host = &given; }
  void stop() noexcept override { stopped = true; }
  Driver* driver(std::size_t /*worker*/) override { return this; }
  void poll() noexcept override {}
  bool can_sleep() const noexcept override { return true; }
  void sleep_until(TimePoint /*deadline*/) noexcept override { std::this_thread::yield(); }
  void wake() noexcept override {
    if (entered.exchange(true)) return;
    // The limit only gives a wrong order time to show.
    const TimePoint limit = deadline_after(20ms);
    spin_until([&] { return stopped || Clock::now() > limit; });
    EXPECT_FALSE(stopped);
  }

  PluginHost* host = nullptr;
  std::atomic<bool> entered = false;
  std::atomic<bool> stopped = false;
};

TEST(Shutdown, StopsNoPluginWhileAThreadIsWakingItsDriver) {
  const auto plugin = std::make_shared<SlowToWake>();
  Scheduler scheduler({.workers = 1, .plugins = {plugin}});
  const std::jthread waker([&] {
    while (!plugin->entered) plugin->host->wake_worker(0);
  });
  spin_until([&] { return plugin->entered.load(); });
  scheduler.shutdown();
  EXPECT_TRUE(plugin->stopped);
}

TEST(Shutdown, FromItsOwnTaskIsAnError) {
  Scheduler scheduler({.workers = 1});
  EXPECT_CONTAINS(
      message_of<std::logic_error>([&] { scheduler.run([&] { scheduler.shutdown(); }); }),
      "would wait for itself");
}

TEST(ShutdownDeathTest, TheDestructorDoesNotWaitForReportedStragglers) {
  const auto leave_one_behind = [] {
    {
      Scheduler scheduler({.workers = 1});
      scheduler.spawn([] { spin_until([] { return false; }); }).detach();
      if (scheduler.shutdown(5ms).size() != 1) std::_Exit(1);
    }
    std::_Exit(42);
  };
  EXPECT_EXIT(leave_one_behind(), ::testing::ExitedWithCode(42), "");
}

int status_of_fork(const std::function<int()>& child) {
  const pid_t pid = fork();
  if (pid == 0) std::_Exit(child());
  int status = 0;
  waitpid(pid, &status, 0);
  return status;
}

TEST(Fork, AChildGetsClearFailuresAndNoHang) {
  Scheduler scheduler({.workers = 2});
  auto parked = scheduler.spawn(wait_for_ever);
  yield_until_parked(parked.id());
  spin_until_asleep(scheduler);
  const auto refuses = [](const auto& action) {
    return message_of<std::logic_error>(action).contains("was forked");
  };
  EXPECT_EQ(0, status_of_fork([&] {
              const bool all = refuses([&] { scheduler.spawn([] {}).detach(); }) &&
                               refuses([&] { scheduler.run([] {}); }) &&
                               refuses([] { const Scheduler another; });
              return all ? 0 : 1;
            }));
  const int joined = status_of_fork([&] { return parked.join() ? 0 : 1; });
  EXPECT_TRUE(WIFSIGNALED(joined) && WTERMSIG(joined) == SIGABRT);
  EXPECT_TRUE(parked.cancel());
}

TEST(Fork, AChildOfAProcessWithNoSchedulerMayStartOne) {
  Scheduler(one_thread()).run([] {});
  EXPECT_EQ(0, status_of_fork([] { return Scheduler(one_thread()).run([] { return 0; }); }));
}

}  // namespace
}  // namespace weft::testing
