// Timers on real workers.

#include <deque>

#include "helpers.hpp"
#include "scheduler/setups.hpp"

namespace weft::testing {
namespace {

Config with_timers(Config config, std::optional<Duration> resolution = {}) {
  config.plugins = {timers::plugin({.resolution = resolution})};
  return config;
}

WEFT_SUITE_FOR_EVERY_SETUP(Workers);

Co<> sleep_and_check(Duration span) {
  const TimePoint before = Clock::now();
  const Result<void> slept = co_await async_sleep(span);
  EXPECT_TRUE(slept);
  EXPECT_GE(Clock::now() - before, span);
}

TEST_P(Workers, SleepsAreNeverEarlyAndLeaveNothingBehind) {
  for (const Duration resolution : {Duration(10us), Duration(1ms)}) {
    Scheduler(with_timers(config(), resolution)).run([] {
      scope([](Scope& tasks) {
        for (Duration span = 1us; span < 3ms; span += 171us) {
          tasks.spawn(sleep_and_check(span));
          tasks.spawn([span] {
            const TimePoint before = Clock::now();
            EXPECT_EQ(error_of(timeout(span, [] { return sleep(1h); })), Errc::timed_out);
            EXPECT_GE(Clock::now() - before, span);
          });
        }
      });
      EXPECT_EQ(metric("weft_timers_pending"), 0);
    });
  }
}

TEST_P(Workers, FibersCoroutinesAndThreadsShareATimer) {
  Scheduler scheduler(with_timers(config()));
  Timer timer(1h);
  auto fiber = scheduler.spawn([&] { return timer.wait(); });
  auto coroutine = scheduler.spawn([&]() -> Co<Result<void>> {
    const Result<void> waited = co_await timer.async_wait();
    co_return waited;
  });
  std::thread thread([&] { EXPECT_TRUE(timer.wait()); });
  await_parked(WaitKind::timer, 3);
  EXPECT_TRUE(timer.reset(1ms));
  EXPECT_TRUE(fiber.join().value());
  EXPECT_TRUE(coroutine.join().value());
  thread.join();
}

TEST_P(Workers, FollowAManualClockExactly) {
  ManualClock clock;
  Config settings = with_timers(config());
  settings.clock = &clock;
  Scheduler scheduler(settings);
  auto sleeper = scheduler.spawn([] { return sleep(1500us); });
  await_parked(WaitKind::timer);
  clock.advance(1500us - 1ns);
  spin_until_asleep(scheduler);
  EXPECT_FALSE(sleeper.finished());
  clock.advance(1ns);
  EXPECT_TRUE(sleeper.join().value());
}

TEST_P(Workers, AResetFromAnotherThreadWakesASleepingWorker) {
  Scheduler scheduler(with_timers(config()));
  std::atomic<bool> fired{false};
  const auto timer =
      scheduler.run([&] { return std::make_unique<CallbackTimer>(1h, [&] { fired = true; }); });
  spin_until_asleep(scheduler);
  EXPECT_TRUE(timer->reset(1ms));
  await_flag(fired);
}

TEST(StuckWorker, ItsSleepersAndCallbacksStillFire) {
  Scheduler(with_timers({.workers = 2, .max_extra_workers = 0})).run([] {
    std::atomic<bool> woke{false};
    std::atomic<bool> called{false};
    std::atomic<bool> stuck{false};
    Task<> spinner;
    // The sleeper's worker runs the spinner next, so the alarm is on the wheel of a stuck worker.
    while (!stuck) {
      spinner = spawn({.worker = current_worker()}, [&] {
        if (woke) return;
        stuck = true;
        const CallbackTimer timer(1ms, [&] { called = true; });
        spin_until([&] { return woke && called; });
      });
      EXPECT_TRUE(sleep(5ms));
      woke = true;
      EXPECT_TRUE(spinner.join());
      woke = false;
    }
    EXPECT_TRUE(called);
  });
}

TEST(StuckWorker, ATemporaryWorkersSleepOutlivesIt) {
  Scheduler scheduler(with_timers({.workers = 1}));
  std::atomic<bool> started{false};
  std::atomic<bool> release{false};
  auto spinner = scheduler.spawn([&] {
    started = true;
    await_flag(release);
  });
  await_flag(started);
  auto sleeper = scheduler.spawn([&] {
    EXPECT_GE(current_worker(), 1U);
    release = true;
    spin_until([&] { return scheduler.stats().workers.front().asleep; });
    return sleep(1ms);
  });
  EXPECT_TRUE(spinner.join());
  EXPECT_TRUE(sleeper.join().value());
}

TEST(Resolution, TheSettingRoundsDeadlinesUp) {
  setenv("WEFT_TIMER_RESOLUTION", "40 ms", 1);
  const Config config = with_timers({.mode = Mode::current_thread});
  unsetenv("WEFT_TIMER_RESOLUTION");
  const TimePoint before = Clock::now();
  EXPECT_TRUE(Scheduler(config).run([] { return sleep(5ms); }));
  EXPECT_GE(Clock::now() - before, 40ms);
}

TEST(LongCallbackTimers, AreCancelledWhetherOrNotTheyAreOnTheWheelYet) {
  Scheduler(with_timers({.workers = 1})).run([] {
    std::deque<CallbackTimer> timers;
    for (int count = 0; count < 300; ++count) timers.emplace_back(1h, [] { ADD_FAILURE(); });
    for (CallbackTimer& timer : timers) EXPECT_TRUE(timer.reset(Duration::max()));
    EXPECT_EQ(metric("weft_timers_pending"), 300);
    timers.clear();
    EXPECT_EQ(metric("weft_timers_pending"), 0);
  });
}

/// Stands between a scheduler and its timers, and makes their real clock jump.
class FastForward final : public Plugin, private PluginHost {
 public:
  void skip(Duration span) {
    skipped_ = skipped_.load() + span;
    host_->wake_worker(0);
  }
  TimePoint now() const noexcept override { return host_->now() + skipped_.load(); }

  std::atomic<int> wakes_by_timers{0};

 private:
  std::string_view name() const noexcept override { return timers_->name(); }
  void start(PluginHost& host) override {
    host_ = &host;
    timers_->start(*this);
  }
  void stop() noexcept override { timers_->stop(); }
  Driver* driver(std::size_t worker) override { return timers_->driver(worker); }

  std::size_t worker_count() const noexcept override { return host_->worker_count(); }
  void wake_worker(std::size_t worker) noexcept override {
    ++wakes_by_timers;
    host_->wake_worker(worker);
  }
  bool has_monitor() const noexcept override { return true; }

  std::shared_ptr<Plugin> timers_ = timers::plugin();
  PluginHost* host_ = nullptr;
  std::atomic<Duration> skipped_{};
};

TEST(LongCallbackTimers, FireThoughTheTaskNeverYields) {
  const auto clock = std::make_shared<FastForward>();
  Scheduler({.workers = 1, .plugins = {clock}}).run([&] {
    std::atomic<bool> fired{false};
    const TimePoint due = clock->now() + 1h;
    const CallbackTimer timer(1h, [&] {
      EXPECT_GE(clock->now(), due);
      fired = true;
    });
    spin_until([&] {
      clock->skip(1s);
      return fired.load();
    });
  });
}

TEST(Alarms, DoNotWakeTheWorkerThatSetsThem) {
  const auto host = std::make_shared<FastForward>();
  Scheduler({.plugins = {host}, .mode = Mode::current_thread}).run([] {
    for (int round = 0; round < 3; ++round) {
      // The worker sleeps with no timer, so the next one is earlier than it knows.
      EXPECT_TRUE(spawn_blocking([] { std::this_thread::sleep_for(2ms); }).join());
      EXPECT_TRUE(sleep(1ms));
    }
  });
  EXPECT_EQ(host->wakes_by_timers, 0);
}

TEST(LifeCycle, ACallbackTimerOutlivesItsSchedulerAndThePluginServesAnother) {
  const Config config = with_timers({.workers = 1});
  const auto orphan = Scheduler(config).run(
      [] { return std::make_unique<CallbackTimer>(1h, [] { ADD_FAILURE(); }); });
  Scheduler next(config);
  EXPECT_CONTAINS(message_of<std::system_error>([&] { orphan->reset(0s); }), "has stopped");
  EXPECT_FALSE(orphan->cancel());
  EXPECT_CONTAINS(message_of<std::logic_error>([&] { Scheduler{config}; }), "already serves");
  EXPECT_TRUE(next.run([] { return sleep(1ms); }));
}

TEST(LifeCycle, ShutdownCancelsSleepers) {
  Scheduler scheduler(with_timers({.workers = 2}));
  auto sleeper = scheduler.spawn([] { return sleep(1h); });
  await_parked(WaitKind::timer);
  EXPECT_EQ(look_at(sleeper.id()).waits.at(0).name, "sleep");
  scheduler.shutdown();
  EXPECT_EQ(error_of(sleeper.join().value()), Errc::cancelled);
}

TEST(LifeCycle, ASleepWithoutThePluginNamesIt) {
  const auto run = [] { (void)Scheduler(one_thread()).run([] { return sleep(1h); }); };
  EXPECT_CONTAINS(message_of<std::logic_error>(run), "weft::timers::plugin()");
}

}  // namespace
}  // namespace weft::testing
