#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Cancellation);

TEST_P(Cancellation, WakesAParkedTaskAndSticks) {
  run([] {
    auto task = spawn([] {
      EXPECT_FALSE(cancelled());
      EXPECT_EQ(wait_for_ever().error(), Errc::cancelled);
      EXPECT_TRUE(cancelled());
      Parker ready;
      ready.unpark();
      EXPECT_EQ(ready.park().error(), Errc::cancelled);
      return 7;
    });
    yield_until_parked(task.id());
    EXPECT_EQ(task.cancel().value(), 7);
  });
}

TEST_P(Cancellation, IsNotLostWhileTheTaskStartsOrParks) {
  run([] {
    for (int round = 0; round < 1000; ++round) {
      auto task = spawn([] { return wait_for_ever().error(); });
      if (round % 2 == 0) yield();
      ASSERT_EQ(task.cancel().value(), Errc::cancelled);
    }
  });
}

TEST_P(Cancellation, DoesNotReachTheNextUserOfTheRecord) {
  run([] {
    for (int round = 0; round < 300; ++round) {
      EXPECT_TRUE(spawn([] {}).cancel());
      ASSERT_FALSE(spawn([] { return cancelled(); }).join().value());
    }
  });
}

TEST_P(Cancellation, RacesWithAWakeWithoutLosingThePermit) {
  run([] {
    for (int round = 0; round < 500; ++round) {
      Parker parker;
      auto waiter = spawn([&] { return parker.park().has_value(); });
      auto waker = spawn([&] { parker.unpark(); });
      if (round % 2 == 0) yield();
      const bool taken = waiter.cancel().value();
      EXPECT_TRUE(waker.join());
      ASSERT_NE(taken, try_select(parker.async_park()).has_value());
    }
  });
}

TEST_P(Cancellation, AShieldProtectsCleanUp) {
  run([] {
    Parker gate;
    auto task = spawn([&] {
      {
        const Shield shield;
        EXPECT_TRUE(gate.park());
        EXPECT_FALSE(cancelled());
      }
      return cancelled();
    });
    yield_until_parked(task.id());
    task.request_cancel();
    EXPECT_EQ(look_at(task.id()).state, TaskState::waiting);
    gate.unpark();
    EXPECT_TRUE(task.join().value());
  });
}

TEST_P(Cancellation, AJoinPassesItOnAndStillWaits) {
  run([] {
    auto parent =
        spawn([] { return spawn([] { return wait_for_ever().error(); }).join().value(); });
    yield_until_parked(parent.id());
    EXPECT_EQ(parent.cancel().value(), Errc::cancelled);
  });
}

TEST_P(Cancellation, AnInterruptedSelectLeavesItsJoinArmAlone) {
  run([] {
    Parker gate;
    auto child = spawn([&] { return gate.park().has_value(); });
    auto selector = spawn([&] {
      Parker other;
      return std::get<0>(select(child.async_join(), other.async_park())).error().code();
    });
    EXPECT_EQ(selector.cancel().value(), Errc::cancelled);
    gate.unpark();
    EXPECT_TRUE(child.join().value());
  });
}

TEST_P(Cancellation, EnsureHooksRunLastInFirstOutHoweverTheTaskEnds) {
  enum Ending : std::uint8_t { by_return, by_exception, by_cancel };
  std::vector<std::string> reported;
  Config settings = config();
  settings.on_unhandled = [&](const JoinError& error) { reported.push_back(error.message()); };
  Scheduler(settings).run([] {
    for (const Ending ending : {by_return, by_exception, by_cancel}) {
      std::string order;
      auto task = spawn([&] {
        ensure([&] { order += spawn([] { return 'a'; }).join().value(); });
        ensure([] { throw std::runtime_error("from a hook"); });
        ensure([&] { order += cancelled() ? '!' : 'c'; });
        if (ending == by_exception) throw std::runtime_error("from the body");
        if (ending == by_cancel) std::ignore = wait_for_ever();
      });
      if (ending == by_cancel) task.request_cancel();
      EXPECT_EQ(task.join().has_value(), ending != by_exception);
      EXPECT_EQ(order, "ca");
    }
  });
  ASSERT_EQ(reported.size(), 3U);
  for (const std::string& message : reported) EXPECT_CONTAINS(message, "from a hook");
}

TEST(Cancel, ADeadlineWithoutTimersIsAClearErrorAndLosesNoTask) {
  Scheduler(one_thread()).run([] {
    const Deadline limit(1h);
    EXPECT_CONTAINS(message_of<std::logic_error>(wait_for_ever), "weft::timers::plugin()");
    bool ended = false;
    auto child = spawn([&] { ended = !wait_for_ever(); });
    EXPECT_THROW(std::ignore = child.join(), std::logic_error);
    EXPECT_TRUE(ended);
  });
}

TEST(Cooperate, LetsOthersRunAndMeetsCancellationAndDeadlines) {
  const auto compute = [] {
    for (;;) {
      if (const Result<void> went_on = cooperate(); !went_on) return went_on.error();
    }
  };
  Scheduler({.mode = Mode::current_thread}).run([&] {
    auto busy = spawn(compute);
    weft::yield();
    EXPECT_EQ(busy.cancel().value(), Errc::cancelled);
    const Deadline limit(100us);
    EXPECT_EQ(compute(), Errc::timed_out);
  });
}

}  // namespace
}  // namespace weft::testing
