// Sleeps, timers and tickers on plain threads.

#include <cmath>
#include <cstdlib>
#include <future>

#include "helpers.hpp"

namespace weft::testing {
namespace {

class ManualTime : public ::testing::Test {
 protected:
  /// Runs `body` on a thread that follows the clock, and returns once that thread waits.
  template <class Body>
  auto start_waiting(Body body, std::size_t waiters = 1) {
    auto result = std::async(std::launch::async, [this, body] {
      const UseClock follow(clock);
      return body();
    });
    await_parked(WaitKind::timer, waiters);
    return result;
  }

  const TimePoint start = TimePoint(1h);
  ManualClock clock{start};
  UseClock use{clock};
};

TEST(ThreadSleep, IsNeverEarly) {
  for (const Duration span : {Duration(1), Duration(30us), Duration(2ms)}) {
    const TimePoint before = Clock::now();
    EXPECT_TRUE(sleep(span));
    EXPECT_GE(Clock::now() - before, span);
  }
}

TEST_F(ManualTime, ZeroNegativeAndPastSleepsDoNotWait) {
  EXPECT_TRUE(sleep(0s));
  EXPECT_TRUE(sleep(-5ms));
  EXPECT_TRUE(sleep(std::chrono::hours::min()));
  EXPECT_TRUE(sleep(std::chrono::duration<double>(NAN)));
  EXPECT_TRUE(sleep_until(TimePoint::min()));
}

TEST_F(ManualTime, LongSleepsSaturateAndFractionsRoundUp) {
  EXPECT_EQ(async_sleep(Duration::max()).deadline(), never);
  EXPECT_EQ(async_sleep(std::chrono::hours::max()).deadline(), never);
  EXPECT_EQ(async_sleep(std::chrono::duration<double>(INFINITY)).deadline(), never);
  EXPECT_EQ(async_sleep(std::chrono::duration<double, std::nano>(0.1)).deadline(), start + 1ns);
  EXPECT_EQ(async_sleep(1.5h).deadline(), start + 90min);

  auto slept = start_waiting(
      [] { return timeout(std::chrono::years(100), [] { return sleep(Duration::max()); }); });
  clock.advance(std::chrono::years(100));
  EXPECT_EQ(error_of(slept.get()), Errc::timed_out);
}

TEST_F(ManualTime, EveryWaiterSeesATimerExpire) {
  Timer timer(1s);
  auto first = start_waiting([&] { return timer.wait(); });
  auto second = start_waiting([&] { return timer.wait(); }, 2);
  clock.advance(1s - 1ns);
  EXPECT_FALSE(timer.expired());
  clock.advance(1ns);
  EXPECT_TRUE(first.get());
  EXPECT_TRUE(second.get());
  EXPECT_TRUE(timer.expired());
  EXPECT_TRUE(timer.wait());
}

TEST_F(ManualTime, ResetToEarlierReachesAWaiter) {
  Timer timer;
  auto waited = start_waiting([&] { return timer.wait(); });
  EXPECT_FALSE(timer.reset(1h));
  EXPECT_TRUE(timer.reset(1s));
  EXPECT_EQ(timer.deadline(), start + 1s);
  clock.advance(1s);
  EXPECT_TRUE(waited.get());
}

TEST_F(ManualTime, CancelEndsWaitsUntilTheNextReset) {
  Timer timer(1s);
  auto waited = start_waiting([&] { return timer.wait(); });
  EXPECT_TRUE(timer.cancel());
  EXPECT_EQ(error_of(waited.get()), Errc::closed);
  EXPECT_FALSE(timer.cancel());
  EXPECT_EQ(error_of(timer.wait()), Errc::closed);
  timer.reset(0s);
  EXPECT_TRUE(timer.wait());
}

TEST_F(ManualTime, NoStaleTickAfterCancelOrResetOfWhatHasJustFired) {
  Timer timer(1s);
  Ticker ticker(1s, MissedTicks::burst);
  clock.advance(3s);
  EXPECT_FALSE(timer.reset(1s));
  ticker.reset(1s);
  EXPECT_FALSE(try_select(timer.async_wait(), ticker.async_wait()));

  clock.advance(3s);
  EXPECT_FALSE(timer.cancel());
  ticker.cancel();
  EXPECT_EQ(error_of(timer.wait()), Errc::closed);
  EXPECT_EQ(error_of(ticker.wait()), Errc::closed);
}

TEST_F(ManualTime, ATimerMayBeDestroyedAsSoonAsItsWaitReturns) {
  for (int round = 0; round < 50; ++round) {
    auto* timer = new Timer;
    auto waited = start_waiting([timer] { return std::unique_ptr<Timer>(timer)->wait(); });
    round % 2 == 0 ? timer->cancel() : timer->reset(0s);
    EXPECT_EQ(waited.get().has_value(), round % 2 != 0);
  }
}

TEST_F(ManualTime, ATickerDoesNotDriftWhenEveryTickIsTakenLate) {
  for (const auto policy : {MissedTicks::skip, MissedTicks::burst, MissedTicks::delay}) {
    const TimePoint began = clock.now();
    Ticker ticker(10ms, policy);
    for (int count = 1; count <= 100; ++count) {
      clock.advance_to(began + count * 10ms + 7ms);
      const Tick tick = try_now(ticker.async_wait()).value().value();
      ASSERT_EQ(tick.time, began + count * 10ms);
      ASSERT_EQ(tick.missed, 0U);
    }
  }
}

TEST_F(ManualTime, EachPolicyForMissedTicks) {
  Ticker skip(10s);
  Ticker burst(10s, MissedTicks::burst);
  Ticker delay(10s, MissedTicks::delay);
  using Ticks = std::vector<std::pair<long, std::uint64_t>>;  // second, missed
  const auto due_ticks = [&](Ticker& ticker) {
    Ticks ticks;
    while (const auto tick = try_now(ticker.async_wait())) {
      ticks.emplace_back(((*tick)->time - start) / 1s, (*tick)->missed);
    }
    return ticks;
  };
  clock.advance(35s);
  EXPECT_EQ(due_ticks(skip), (Ticks{{30, 2}}));
  EXPECT_EQ(due_ticks(burst), (Ticks{{10, 0}, {20, 0}, {30, 0}}));
  EXPECT_EQ(due_ticks(delay), (Ticks{{30, 2}}));
  clock.advance(11s);
  EXPECT_EQ(due_ticks(skip), (Ticks{{40, 0}}));
  EXPECT_EQ(due_ticks(burst), (Ticks{{40, 0}}));
  EXPECT_EQ(due_ticks(delay), (Ticks{{45, 0}}));
}

TEST_F(ManualTime, ATickerThatLosesASelectKeepsItsTick) {
  Ticker ticker(start, 1s);
  EXPECT_EQ(select_in_order(async_sleep(0s), ticker.async_wait()).index(), 0U);
  EXPECT_EQ(ticker.wait().value().time, start);
}

TEST_F(ManualTime, ATickerTakesExtremeTimesAndRefusesAnEmptyPeriod) {
  EXPECT_THROW(Ticker(0s), std::invalid_argument);
  Ticker ancient(TimePoint::min(), std::chrono::hours::max());
  EXPECT_THROW(ancient.reset(-1s), std::invalid_argument);
  EXPECT_TRUE(ancient.wait());
  clock.advance_to(never);
  EXPECT_FALSE(try_now(ancient.async_wait()));
}

TEST(TimerDeathTest, DestroyingOneThatIsWaitedForIsReported) {
  const auto misuse = [] {
    Timer timer;
    std::thread([&] { (void)timer.wait(); }).detach();
    await_parked(WaitKind::timer);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(misuse(), "destroyed while somebody waited");
}

TEST(Resolution, WrongValuesAreRefusedByName) {
  EXPECT_THROW((void)timers::plugin({.resolution = 0us}), std::invalid_argument);
  EXPECT_THROW((void)timers::plugin({.resolution = 9us}), std::invalid_argument);
  EXPECT_THROW((void)timers::plugin({.resolution = -1ms}), std::invalid_argument);
  EXPECT_THROW((void)timers::plugin({.resolution = 2s}), std::invalid_argument);
  setenv("WEFT_TIMER_RESOLUTION", "1ns", 1);
  try {
    EXPECT_FALSE(timers::plugin());
  } catch (const std::invalid_argument& error) {
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "WEFT_TIMER_RESOLUTION", error.what());
  }
  EXPECT_EQ(timers::plugin({.resolution = 10us})->name(), "timers");
  unsetenv("WEFT_TIMER_RESOLUTION");
}

}  // namespace
}  // namespace weft::testing
