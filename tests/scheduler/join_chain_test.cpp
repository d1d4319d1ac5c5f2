#include <weft/core/interruption.hpp>

#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(InterruptedJoin);

/// Ends only when told to, also once it has been cancelled.
struct SlowToEnd {
  Co<int> run() {
    started.unpark();
    Parker never_unparked;
    std::ignore = co_await never_unparked.async_park();
    const Shield shield;
    was_cancelled.unpark();
    std::ignore = co_await may_end.async_park();
    co_return 0;
  }

  Parker started;
  Parker was_cancelled;
  Parker may_end;
};

Co<int> chain_of_joins(int links, SlowToEnd& last) {
  auto child = spawn(links > 1 ? chain_of_joins(links - 1, last) : last.run());
  const int below = (co_await child.async_join()).value();
  co_return below + (cancelled() ? 1 : 0);
}

TEST_P(InterruptedJoin, ACancelledChainOfCoroutinesTakesNoStacks) {
  run([] {
    const int links = sanitized || GetParam().workers > 2 ? 2000 : 100'000;
    for (const bool cancels_early : {false, true}) {
      SlowToEnd last;
      auto first = spawn(chain_of_joins(links, last));
      EXPECT_TRUE(cancels_early || last.started.park());
      first.request_cancel();
      EXPECT_TRUE(last.was_cancelled.park());
      const auto tasks = snapshot_tasks({.stacks = true});
      EXPECT_GT(std::ssize(tasks), links);
      EXPECT_EQ(std::ranges::count_if(tasks, [](const auto& task) { return !task.stack.empty(); }),
                0);
      last.may_end.unpark();
      EXPECT_EQ(first.join().value(), links);
    }
  });
}

TEST(InterruptedJoins, APassedDeadlineIsPassedOnAndLeftAsItWas) {
  for (const bool is_shielded : {false, true}) {
    Scheduler(one_thread()).run([&] {
      SlowToEnd last;
      auto joiner = spawn([&]() -> Co<bool> {
        auto child = spawn(last.run());
        std::optional<Shield> shield;
        if (is_shielded) shield.emplace();
        const TimePoint deadline = Clock::now() - 1s;
        const Deadline passed(deadline);
        EXPECT_EQ((co_await child.async_join()).value(), 0);
        EXPECT_EQ(current_deadline(), deadline);
        co_return cancelled();
      });
      EXPECT_TRUE(last.was_cancelled.park());
      joiner.request_cancel();
      yield();
      const TaskSnapshot waiting = look_at(joiner.id(), true);
      EXPECT_EQ(waiting.state, TaskState::waiting);
      EXPECT_TRUE(waiting.stack.empty());
      last.may_end.unpark();
      EXPECT_EQ(joiner.join().value(), !is_shielded);
    });
  }
}

}  // namespace
}  // namespace weft::testing
