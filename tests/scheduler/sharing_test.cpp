// How one worker is shared. Work advances a manual clock, so every figure is exact.

#include "setups.hpp"

namespace weft::testing {
namespace {

class Sharing : public ::testing::Test {
 protected:
  void run(const std::function<void()>& body) {
    Scheduler({.mode = Mode::current_thread, .clock = &clock}).run(body);
  }

  void grow(int depth, const std::function<void()>& leaf) {
    if (depth == 0) return leaf();
    most_open = std::max(most_open, ++open);
    auto left = spawn(node_options, [&] { grow(depth - 1, leaf); });
    auto right = spawn(node_options, [&] { grow(depth - 1, leaf); });
    EXPECT_TRUE(left.join());
    EXPECT_TRUE(right.join());
    --open;
  }

  /// Each task computes one half itself, so a leaf has large children that have not started.
  void grow_in_place(int depth, const std::function<void()>& leaf) {
    if (depth == 0) return leaf();
    auto half = spawn([&] {
      most_open = std::max(most_open, ++open);
      grow_in_place(depth - 1, leaf);
      --open;
    });
    grow_in_place(depth - 1, leaf);
    EXPECT_TRUE(half.join());
  }

  /// How much more time the pair with long moves gets than the pair with short ones.
  double advantage_of_long_moves(const TaskOptions& options) {
    const std::array<Duration, 2> moves{2us, 2ms};
    std::array<Duration, 2> spent{};
    std::array<Parker, 4> balls;
    run([&] {
      scope([&](Scope& players) {
        for (std::size_t player = 0; player < balls.size(); ++player) {
          players.spawn(options, [&, player] {
            while (spent[1] < 200ms && balls[player].park()) {
              clock.advance(moves[player / 2]);
              spent[player / 2] += moves[player / 2];
              balls[player ^ 1].unpark();
            }
            players.request_cancel();
          });
        }
        balls[0].unpark();
        balls[2].unpark();
      });
    });
    return std::chrono::duration<double>(spent[1]) / spent[0];
  }

  ManualClock clock;
  TaskOptions node_options;
  int open = 0;
  int most_open = 0;
};

TEST_F(Sharing, DetachedTasksStartBeforeLaterChildren) {
  run([] {
    int started = 0;
    for (int index = 0; index < 3; ++index) spawn([&] { ++started; }).detach();
    EXPECT_EQ(spawn([&] { return started; }).join().value(), 3);
  });
}

TEST_F(Sharing, ATaskUnderAnEndlessLoopOfChildrenStartsSoon) {
  run([&] {
    TimePoint started = never;
    auto buried = spawn([&] { started = clock.now(); });
    while (started == never && clock.now() < TimePoint(1s)) {
      EXPECT_TRUE(spawn([&] { clock.advance(10us); }).join());
    }
    EXPECT_TRUE(buried.join());
    EXPECT_LT(started, TimePoint(20ms));
  });
}

TEST_F(Sharing, ATaskSpawnedJustBeforeATreeStartsAfterOneTurn) {
  run([&] {
    auto bystander = spawn([&] { return clock.now(); });
    grow(12, [&] { clock.advance(20us); });
    EXPECT_LT(bystander.join().value(), TimePoint(2ms));
  });
}

TEST_F(Sharing, AHundredEndlessSiblingsAllStart) {
  int started = 0;
  run([&] {
    scope([&](Scope& siblings) {
      for (int index = 0; index < 100; ++index) {
        siblings.spawn([&] {
          ++started;
          while (started < 100 && clock.now() < TimePoint(10s)) {
            grow(2, [&] { clock.advance(50us); });
          }
        });
      }
    });
  });
  EXPECT_LT(clock.now(), TimePoint(300ms));
}

TEST_F(Sharing, ASmallTreeIsNotBuriedUnderALargeOne) {
  run([&] {
    const auto leaf = [&] { clock.advance(100us); };
    auto large = spawn([&] { grow(13, leaf); });
    yield();
    const TimePoint start = clock.now();
    grow(7, leaf);
    EXPECT_LT(clock.now() - start, 100ms) << "alone it takes 13 ms, and the large one 820";
    EXPECT_TRUE(large.join());
  });
}

TEST_F(Sharing, ATaskThatOnlyMeetsEndedTasksGivesWay) {
  run([&] {
    std::array<Task<>, 10> ended;
    for (Task<>& task : ended) task = spawn([] {});
    yield();
    int joined = 0;
    auto other = spawn([&] { return joined; });
    for (Task<>& task : ended) {
      clock.advance(1ms);
      EXPECT_TRUE(task.join());
      ++joined;
    }
    EXPECT_EQ(other.join().value(), 0);
  });
}

TEST_F(Sharing, PairsThatWakeEachOtherShareTheTime) {
  EXPECT_LT(advantage_of_long_moves({}), 20);
  EXPECT_LT(advantage_of_long_moves({.worker = 0}), 20);
}

TEST_F(Sharing, ATreeStaysNarrowWhateverItsLeavesDo) {
  const std::array<std::function<void()>, 5> leaves{
      [&] { clock.advance(20us); },
      [&] { clock.advance(20us), std::ignore = cooperate(); },
      [] { yield(); },
      [] { yield(), yield(), yield(); },
      [] { EXPECT_TRUE(spawn([] { yield(); }).join()); },
  };
  const int depth = sanitized ? 11 : 16;
  for (const auto& leaf : leaves) {
    SCOPED_TRACE(&leaf - leaves.data());
    run([&] { grow(depth, leaf); });
    EXPECT_LT(std::exchange(most_open, 0), 200);
    run([&] { grow_in_place(depth, leaf); });
    EXPECT_LT(std::exchange(most_open, 0), 200);
  }
}

constexpr std::array<TaskOptions, 3> special_options{
    {{.priority = Priority::high}, {.priority = Priority::low}, {.worker = 0}}};

TEST_F(Sharing, ATreeStaysNarrowAtAnyPriorityOrPinned) {
  for (const TaskOptions& options : special_options) {
    node_options = options;
    run([&] { grow(sanitized ? 11 : 16, yield); });
    EXPECT_LT(std::exchange(most_open, 0), 200);
  }
}

TEST_F(Sharing, AnEndlessLeafStarvesNoBranchAtAnyPriorityOrPinned) {
  for (const TaskOptions& options : special_options) {
    node_options = options;
    int leaves = 0;
    int children = 0;
    run([&] {
      grow(4, [&] {
        if (++leaves > 1) return;
        while (leaves < 16 && ++children < 100'000) EXPECT_TRUE(spawn(options, [] {}).join());
      });
    });
    EXPECT_LT(children, 100'000);
  }
}

TEST_F(Sharing, ATreeOfLongLeavesStaysNarrow) {
  run([&] {
    grow(10, [&] {
      for (int step = 0; step < 5 && cooperate(); ++step) clock.advance(1ms);
    });
  });
  EXPECT_LT(most_open, 200);
}

TEST_F(Sharing, ALeafMayWaitByYieldingForOneThatHasNotStarted) {
  int arrived = 0;
  run([&] {
    grow(6, [&] {
      ++arrived;
      yield_until([&] { return arrived == 64; });
    });
  });
  EXPECT_EQ(arrived, 64);
}

}  // namespace
}  // namespace weft::testing
