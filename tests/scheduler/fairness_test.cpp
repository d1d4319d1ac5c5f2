// On one thread with no monitor, so that only the scheduler's own bounds can let the others in.

#include "probe_plugin.hpp"
#include "setups.hpp"

namespace weft::testing {
namespace {

/// Runs `hog`, which keeps the worker busy until told that everybody else has had a turn.
void expect_others_get_a_turn(const std::function<void(const std::function<bool()>&)>& hog) {
  Scheduler scheduler({.plugins = {std::make_shared<ProbePlugin>()}, .mode = Mode::current_thread});
  std::atomic<int> served = 0;
  const auto serve_after_yields = [&] {
    for (int round = 0; round < 5; ++round) yield();
    ++served;
  };
  scheduler.run([&] {
    Parker io;
    Parker outside;
    std::jthread outsider;
    bool begun = false;
    scope([&](Scope& tasks) {
      tasks.spawn([&] { served += io.park() ? 1 : 0; });
      tasks.spawn([&] { served += outside.park() ? 1 : 0; });
      yield();
      hog([&] {
        if (!std::exchange(begun, true)) {
          ProbeDriver::current().post(io);
          spawn(serve_after_yields).detach();
          spawn({.priority = Priority::low}, serve_after_yields).detach();
          spawn({.worker = 0}, serve_after_yields).detach();
          outsider = std::jthread([&] {
            outside.unpark();
            scheduler.spawn(serve_after_yields).detach();
          });
        }
        return served == 6;
      });
    });
  });
  EXPECT_EQ(served, 6);
}

TEST(Fairness, TwoTasksThatWakeEachOtherForEver) {
  expect_others_get_a_turn([](const auto& done) {
    Parker ping;
    Parker pong;
    auto echo = spawn([&] {
      while (ping.park()) pong.unpark();
    });
    while (!done()) {
      ping.unpark();
      ASSERT_TRUE(pong.park());
    }
    EXPECT_TRUE(echo.cancel());
  });
}

TEST(Fairness, AFiberWhoseOperationIsAlwaysReady) {
  expect_others_get_a_turn([](const auto& done) {
    for (Parker ready; !done(); std::ignore = ready.park()) ready.unpark();
  });
}

TEST(Fairness, ASelectThatIsAlwaysReady) {
  expect_others_get_a_turn([](const auto& done) {
    for (Parker ready; !done(); std::ignore = select(ready.async_park())) ready.unpark();
  });
}

TEST(Fairness, ACoroutineWhoseOperationIsAlwaysReady) {
  expect_others_get_a_turn([](const auto& done) {
    auto task = spawn([&]() -> Co<> {
      Parker ready;
      while (!done()) {
        ready.unpark();
        std::ignore = co_await ready.async_park();
      }
    });
    EXPECT_TRUE(task.join());
  });
}

TEST(Fairness, ATaskThatSpawnsAndJoinsForEver) {
  expect_others_get_a_turn([](const auto& done) {
    while (!done()) ASSERT_TRUE(spawn([] {}).join());
  });
}

TEST(Fairness, AForkJoinTreeIsWalkedDepthFirst) {
  int open_branches = 0;
  int most_open = 0;
  const std::function<void(int)> grow = [&](int depth) {
    if (depth == 0) return;
    most_open = std::max(most_open, ++open_branches);
    std::array<Task<>, 10> children;
    for (Task<>& child : children) child = spawn([&, depth] { grow(depth - 1); });
    for (Task<>& child : children) EXPECT_TRUE(child.join());
    --open_branches;
  };
  Scheduler(one_thread()).run([&] { grow(sanitized ? 4 : 6); });
  EXPECT_LT(most_open, 50);
}

TEST(Fairness, AnEndlessTreeLetsInItsOlderSiblings) {
  Config small_queues = one_thread();
  small_queues.local_queue_size = 64;
  Scheduler(small_queues).run([] {
    int served = 0;
    std::array<Task<>, 60> siblings;
    // Its children lie on top of the older siblings, and it never lets the worker run dry.
    const auto hog = [&] {
      std::array<Task<>, 20> ballast;
      for (Task<>& task : ballast) task = spawn([] {});
      while (std::cmp_less(served, siblings.size())) {
        for (Task<>& task : ballast) {
          EXPECT_TRUE(std::exchange(task, spawn([] {})).join());
        }
      }
      for (Task<>& task : ballast) EXPECT_TRUE(task.join());
    };
    for (Task<>& sibling : siblings) sibling = spawn([&] { ++served; });
    EXPECT_TRUE(spawn(hog).join());
    for (Task<>& sibling : siblings) EXPECT_TRUE(sibling.join());
  });
}

TEST(Fairness, AYieldLetsEveryQueuedTaskRunInOrder) {
  Scheduler(one_thread()).run([] {
    std::string order;
    for (const char letter : {'a', 'b', 'c'}) spawn([&, letter] { order += letter; }).detach();
    yield();
    EXPECT_EQ(order, "abc");
  });
}

TEST(Fairness, AFinishingTaskHandsOverToItsJoiner) {
  Scheduler(one_thread()).run([] {
    std::string order;
    auto child = spawn([&] {
      spawn([&] { order += 'q'; }).detach();
      order += 'c';
    });
    EXPECT_TRUE(child.join());
    EXPECT_EQ(order, "c");
    yield();
  });
}

TEST(Fairness, AnExpiredDeadlineEndsALoopOfReadyOperations) {
  Scheduler(one_thread()).run([] {
    const Deadline limit(0s);
    Parker ready;
    Result<void> result;
    while (result) {
      ready.unpark();
      result = ready.park();
    }
    EXPECT_EQ(result.error(), Errc::timed_out);
  });
}

TEST(Fairness, AnExpiredDeadlineEndsALoopThatGivesUpItsTurnsEarly) {
  constexpr int endless = 100'000;
  Scheduler scheduler(one_thread());
  const auto ready = [](Parker& parker) { return parker.unpark(), parker.async_park(); };
  scheduler.run([&] {
    Parker parker;
    const Deadline expired(0s);
    int turns = 0;
    while (wait(ready(parker)) && ++turns < endless) yield();
    EXPECT_LT(turns, endless);
    for (turns = 0; cooperate() && ++turns < endless;) std::ignore = spawn([] {}).cancel();
    EXPECT_LT(turns, endless);
  });
  scheduler.run([&]() -> Co<> {
    Parker parker;
    const Deadline expired(0s);
    int turns = 0;
    for (; turns < endless; ++turns) {
      const Result<void> done = co_await ready(parker);
      if (!done) break;
      co_await async_yield();
    }
    EXPECT_LT(turns, endless);
  });
}

}  // namespace
}  // namespace weft::testing
