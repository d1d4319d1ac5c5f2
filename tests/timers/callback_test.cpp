// Callback timers without a scheduler.

#include "helpers.hpp"

namespace weft::testing {
namespace {

TEST(ThreadCallback, FiresOnceAndNotEarlyThoughALaterTimerWasArmedFirst) {
  CallbackTimer later(1h, [] { ADD_FAILURE(); });
  std::atomic<bool> fired{false};
  const TimePoint due = Clock::now() + 2ms;
  CallbackTimer timer(due, [&] {
    EXPECT_GE(Clock::now(), due);
    EXPECT_FALSE(fired.exchange(true));
  });
  await_flag(fired);
  EXPECT_FALSE(timer.cancel());
  EXPECT_TRUE(later.cancel());
}

TEST(ThreadCallback, CancelWaitsForARunningCallbackAndUndoesItsReset) {
  std::atomic<bool> entered{false};
  std::atomic<bool> cancelling{false};
  bool finished = false;
  CallbackTimer timer([&] {
    entered = true;
    await_flag(cancelling);
    // Goes on until `cancel` is seen at work.
    timer.reset(1h);
    while (metric("weft_timers_pending") != 0) std::this_thread::yield();
    timer.reset(1h);
    finished = true;
  });
  timer.reset(0s);
  await_flag(entered);
  cancelling = true;
  EXPECT_TRUE(timer.cancel());
  EXPECT_TRUE(finished);
  EXPECT_EQ(metric("weft_timers_pending"), 0);
}

TEST(ThreadCallback, MayDestroyItsOwnTimer) {
  std::atomic<bool> done{false};
  std::unique_ptr<CallbackTimer> timer;
  timer = std::make_unique<CallbackTimer>([&] {
    std::atomic<bool>& flag = done;
    timer->reset(1h);
    timer.reset();
    flag = true;
  });
  timer->reset(0s);
  await_flag(done);
  EXPECT_EQ(metric("weft_timers_pending"), 0);
}

TEST(ThreadCallback, AnExceptionIsReportedAndLaterTimersStillFire) {
  ::testing::internal::CaptureStderr();
  std::atomic<bool> fired{false};
  const CallbackTimer thrower(0s, [] { throw std::runtime_error("bad\ncallback"); });
  const CallbackTimer next(1ms, [&] { fired = true; });
  await_flag(fired);
  EXPECT_EQ(::testing::internal::GetCapturedStderr(),
            "weft: a CallbackTimer's callback threw: bad\\x0acallback\n");
}

TEST(ThreadCallback, MisuseIsRefused) {
  EXPECT_THROW(CallbackTimer(1s, nullptr), std::invalid_argument);
  ManualClock clock;
  const UseClock use(clock);
  EXPECT_THROW(CallbackTimer([] {}), std::logic_error);
}

}  // namespace
}  // namespace weft::testing
