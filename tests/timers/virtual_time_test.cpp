// Tasks in the deterministic mode, where every time can be checked to the nanosecond.

#include <weft/scheduler.hpp>

#include <deque>
#include <random>

#include "helpers.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

Scheduler in_virtual_time() {
  return Scheduler({.plugins = {timers::plugin()}, .mode = Mode::deterministic, .seed = seed()});
}

Duration elapsed() { return Clock::now().time_since_epoch(); }

TEST(VirtualTime, JumpsExactlyToEachDeadlineOverWeeks) {
  std::mt19937_64 random(seed());
  int wakes = 0;
  in_virtual_time().run([&] {
    scope([&](Scope& tasks) {
      for (int bits = 2; bits < 56; ++bits) {
        tasks.spawn([&, bits] {
          for (int round = 0; round < 10; ++round, ++wakes) {
            const TimePoint due = Clock::now() + Duration(random() >> (64 - bits));
            ASSERT_TRUE(sleep_until(due));
            ASSERT_EQ(Clock::now(), due);
          }
        });
      }
    });
    EXPECT_GT(elapsed(), std::chrono::weeks(4));
  });
  EXPECT_EQ(wakes, 540);
}

TEST(VirtualTime, SleepingForEverIsADeadlockAndACancelledAlarmDoesNotHideIt) {
  const auto body = [] {
    EXPECT_EQ(select(async_sleep(1s), async_sleep(1h)).index(), 0U);
    CallbackTimer(1h, [] {}).cancel();
    (void)sleep(std::chrono::hours::max());
  };
  EXPECT_THROW(in_virtual_time().run(body), DeadlockError);
}

TEST(VirtualTime, TimersFireInOrderOfArmingHoweverManyWereCancelledBetween) {
  std::mt19937_64 random(seed());
  in_virtual_time().run([&] {
    std::deque<CallbackTimer> timers;
    std::vector<std::size_t> expected;
    std::vector<std::size_t> fired;
    for (std::size_t index = 0; index < 2000; ++index) {
      timers.emplace_back(5s, [&, index] { fired.push_back(index); });
      expected.push_back(index);
      const std::size_t victim = random() % timers.size();
      EXPECT_EQ(timers[victim].cancel(), std::erase(expected, victim) == 1);
    }
    EXPECT_TRUE(sleep(5s - 1ns));
    EXPECT_TRUE(fired.empty());
    EXPECT_TRUE(sleep(1ns));
    EXPECT_EQ(fired, expected);
  });
}

TEST(VirtualTime, ACrowdOfTimeoutsAndCallbacksIsDueAtOnce) {
  int timed_out = 0;
  int called = 0;
  in_virtual_time().run([&] {
    scope([&](Scope& tasks) {
      for (int index = 0; index < 300; ++index) {
        tasks.spawn([&, index] {
          CallbackTimer timer([&] { ++called; });
          if (index % 50 == 0) timer.reset(5s);
          const bool ends_early = index % 3 == 1;
          const auto slept = timeout(5s, [&] { return sleep(ends_early ? 1s : 9s); });
          timed_out += error_of(slept) == Errc::timed_out ? 1 : 0;
          EXPECT_EQ(elapsed(), ends_early ? 1s : 5s);
          EXPECT_TRUE(sleep(10s));
        });
      }
    });
  });
  EXPECT_EQ(timed_out, 200);
  EXPECT_EQ(called, 6);
}

TEST(VirtualTime, TheEarliestOfNestedTimeoutsApplies) {
  in_virtual_time().run([] {
    const auto outer = timeout(10s, [] {
      EXPECT_EQ(error_of(timeout(1s, [] { return sleep(1h); })), Errc::timed_out);
      EXPECT_EQ(elapsed(), 1s);
      EXPECT_TRUE(sleep(2s));
      return timeout(1h, [] { return sleep(1min); });
    });
    EXPECT_EQ(error_of(outer), Errc::timed_out);
    EXPECT_EQ(elapsed(), 10s);
    EXPECT_TRUE(sleep(1s));
  });
}

TEST(VirtualTime, ATimeoutKeepsAResultAndEndsWithAnException) {
  in_virtual_time().run([] {
    const int kept = timeout(1s, [] {
      const Shield shield;
      return sleep(5s) ? 7 : 0;
    });
    EXPECT_EQ(kept, 7);
    EXPECT_THROW(timeout(1s, [] { throw std::runtime_error("failed"); }), std::runtime_error);
    EXPECT_EQ(current_deadline(), never);
  });
}

Co<> expect_sleep_to_time_out() {
  const Result<void> slept = co_await async_sleep(1h);
  EXPECT_EQ(error_of(slept), Errc::timed_out);
}

TEST(VirtualTime, AScopesDeadlineFlowsDown) {
  in_virtual_time().run([] {
    timeout(3s, [] {
      scope([](Scope& children) {
        children.spawn(expect_sleep_to_time_out());
        children.spawn([] {
          scope([](Scope& grandchildren) {
            grandchildren.spawn([] { EXPECT_EQ(error_of(sleep(1h)), Errc::timed_out); });
          });
        });
      });
    });
    EXPECT_EQ(elapsed(), 3s);
  });
}

Co<int> sleeps_completed() {
  for (int count = 0;; ++count) {
    if (const Result<void> slept = co_await async_sleep(2s); !slept) co_return count;
  }
}

Co<> time_out_each_kind_of_await() {
  const Result<void> operation = co_await async_timeout(1s, async_sleep(1h));
  EXPECT_EQ(error_of(operation), Errc::timed_out);
  EXPECT_EQ(elapsed(), 1s);

  Timer timer(1h);
  const auto selected =
      co_await async_timeout(1s, async_select(timer.async_wait(), async_sleep(1h)));
  EXPECT_EQ(error_of(std::get<0>(selected)), Errc::timed_out);
  EXPECT_EQ(elapsed(), 2s);

  const int count = co_await async_timeout(7s, async_timeout(1h, sleeps_completed()));
  EXPECT_EQ(count, 3);
  EXPECT_EQ(elapsed(), 9s);

  co_await async_timeout(1s, expect_sleep_to_time_out());
  Sleep in_time = async_sleep(1s);
  const Result<void> won = co_await async_timeout(1h, in_time);
  EXPECT_TRUE(won);
  EXPECT_EQ(elapsed(), 11s);
  EXPECT_EQ(current_deadline(), never);
}

TEST(VirtualTime, TimeoutsInCoroutines) { in_virtual_time().run(time_out_each_kind_of_await()); }

TEST(VirtualTime, ATimerPutOffAgainAndAgainExpiresOnlyAtTheEnd) {
  in_virtual_time().run([] {
    Timer idle(5s);
    auto watcher = spawn([&] { return idle.wait() ? elapsed() : Duration::zero(); });
    for (int request = 0; request < 10; ++request) {
      EXPECT_TRUE(sleep(4s));
      EXPECT_TRUE(idle.reset(5s));
    }
    EXPECT_EQ(watcher.join().value(), 45s);
  });
}

Co<> collect_ticks(Ticker& ticker, std::vector<Duration>& times) {
  for (;;) {
    const Result<Tick> tick = co_await ticker.async_wait();
    if (!tick) co_return;
    EXPECT_EQ(tick->time, Clock::now());
    times.push_back(elapsed());
  }
}

TEST(VirtualTime, EachTickGoesToOneWaiter) {
  std::vector<Duration> times;
  in_virtual_time().run([&] {
    Ticker ticker(1s);
    scope([&](Scope& tasks) {
      for (int waiter = 0; waiter < 3; ++waiter) tasks.spawn(collect_ticks(ticker, times));
      EXPECT_TRUE(sleep(3100ms));
      ticker.reset(200ms);
      EXPECT_TRUE(sleep(500ms));
      ticker.cancel();
    });
  });
  EXPECT_EQ(times, (std::vector<Duration>{1s, 2s, 3s, 3300ms, 3500ms}));
}

TEST(VirtualTime, CallbacksRunInOrderAndMayCancelOneThatIsDueWithThem) {
  std::string order;
  in_virtual_time().run([&] {
    CallbackTimer victim([&] { order += "victim "; });
    CallbackTimer repeating(20s, [&] {
      order += std::to_string(elapsed() / 1s) + " ";
      EXPECT_EQ(victim.cancel(), elapsed() == 20s);
      repeating.reset(20s);
    });
    victim.reset(20s);
    const CallbackTimer between(30s, [&] { order += "between "; });
    EXPECT_TRUE(sleep(70s));
  });
  EXPECT_EQ(order, "20 between 40 60 ");
}

TEST(VirtualTime, ACallbackThatKeepsArmingItselfLetsTasksRun) {
  in_virtual_time().run([] {
    int calls = 0;
    CallbackTimer eager(0s, [&] {
      ++calls;
      eager.reset(0s);
    });
    while (calls < 3) yield();
    EXPECT_TRUE(eager.cancel());
  });
}

TEST(VirtualTime, MetricsCountEachTimerOnce) {
  const auto counts = [] {
    return std::array{metric("weft_timers_armed_total"), metric("weft_timers_fired_total"),
                      metric("weft_timers_cancelled_total"), metric("weft_timers_pending")};
  };
  const auto [armed, fired, cancelled, pending] = counts();
  const std::array expected{armed + 4, fired + 2, cancelled + 1, pending + 1};
  in_virtual_time().run([&] {
    const CallbackTimer far(1h, [] {});
    auto sleeper = spawn([] { return sleep(1h); });
    EXPECT_TRUE(sleep(1s));
    EXPECT_EQ(error_of(sleeper.cancel().value()), Errc::cancelled);
    EXPECT_TRUE(sleep(1s));
    EXPECT_EQ(counts(), expected);
  });
}

}  // namespace
}  // namespace weft::testing
