#include <numeric>

#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Handles);

TEST_P(Handles, JoinGivesEachTasksValue) {
  run([] {
    std::vector<Task<int>> tasks;
    tasks.reserve(3000);
    for (int index = 0; index < 3000; ++index) tasks.push_back(spawn([index] { return index; }));
    for (int index = 0; index < 3000; ++index) ASSERT_EQ(tasks[index].join().value(), index);
  });
}

long count_leaves(int depth) {
  if (depth == 0) return 1;
  Task<long> left = spawn([=] { return count_leaves(depth - 1); });
  Task<long> right = spawn([=] { return count_leaves(depth - 1); });
  const long sum = left.join().value();
  return sum + right.join().value();
}

TEST_P(Handles, TasksFormATree) {
  EXPECT_EQ(Scheduler(config()).run([] { return count_leaves(8); }), 256);
}

TEST_P(Handles, ResultsAndCapturesMayBeMoveOnlyOrOverAligned) {
  struct alignas(128) Wide {
    int value;
  };
  run([] {
    auto task = spawn([owned = std::make_unique<int>(5), wide = Wide{2}]() mutable {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(detail::opaque(&wide)) % 128, 0U);
      *owned += wide.value;
      return std::move(owned);
    });
    EXPECT_EQ(*task.join().value(), 7);
  });
}

TEST_P(Handles, CapturesDieWithTheTaskAndNotWithItsHandle) {
  run([] {
    const auto token = std::make_shared<int>();
    auto task = spawn([token] {});
    yield_until([&] { return task.finished(); });
    EXPECT_EQ(token.use_count(), 1);
    EXPECT_TRUE(task.join());
  });
}

TEST_P(Handles, RunWaitsForDetachedTasks) {
  std::atomic<int> finished = 0;
  run([&] {
    for (int index = 0; index < 100; ++index) {
      spawn([&] {
        yield();
        spawn([&] { ++finished; }).detach();
      }).detach();
    }
  });
  EXPECT_EQ(finished, 100);
}

TEST_P(Handles, APlainThreadSpawnsAndJoins) {
  Scheduler scheduler(config());
  for (int round = 0; round < 200; ++round) {
    ASSERT_EQ(scheduler.spawn([=] { return round; }).join().value(), round);
  }
}

TEST_P(Handles, AHandleOutlivesItsScheduler) {
  Task<std::string> task;
  {
    Scheduler scheduler(config());
    task = scheduler.spawn([] { return std::string(100, 'x'); });
  }
  EXPECT_EQ(task.join().value(), std::string(100, 'x'));
}

TEST_P(Handles, AJoinThatLosesASelectLeavesItsHandleAlone) {
  run([] {
    Parker gate;
    auto slow = spawn([&] { return gate.park() ? 1 : -1; });
    auto quick = spawn([] { return 2; });
    auto first = select(slow.async_join(), quick.async_join(), quick.async_join());
    ASSERT_NE(first.index(), 0U);
    EXPECT_EQ((first.index() == 1 ? std::get<1>(first) : std::get<2>(first)).value(), 2);
    EXPECT_FALSE(quick.joinable());
    gate.unpark();
    EXPECT_EQ(slow.join().value(), 1);
  });
}

TEST_P(Handles, JoinReturnsAnExceptionWithItsSpawnChain) {
  run([] {
    const auto outer_line = std::source_location::current().line() + 1;
    auto outer = spawn("outer", [] {
      return spawn("in\x1b[2Jner", [] { throw std::runtime_error("bad\nnews"); }).join().error();
    });
    const JoinError error = outer.join().value();
    EXPECT_EQ(error.code(), Errc::failed);
    EXPECT_TRUE(error == Errc::failed && error != Errc::cancelled);
    EXPECT_THROW(error.rethrow(), std::runtime_error);
    ASSERT_EQ(error.spawn_chain().size(), 3U);
    EXPECT_EQ(error.spawn_chain()[1].name, "outer");
    EXPECT_NEAR(error.spawn_chain()[1].spawn_site.line, outer_line, 2);  // compilers differ
    EXPECT_EQ(error.spawn_chain()[2].name, "main");
    EXPECT_CONTAINS(error.message(), "bad\\x0anews");
    EXPECT_CONTAINS(error.message(), "\"in\\x1b[2Jner\" (spawned at " __FILE__);
  });
}

TEST_P(Handles, ADetachedTasksExceptionGoesToTheHandlerWheneverItIsDetached) {
  std::atomic<int> reported = 0;
  Config settings = config();
  settings.on_unhandled = [&](const JoinError& error) {
    EXPECT_CONTAINS(error.message(), "lost");
    ++reported;
  };
  Scheduler(settings).run([] {
    spawn([] { throw std::runtime_error("lost"); }).detach();
    auto late = spawn([] { throw std::runtime_error("lost"); });
    yield_until([&] { return late.finished(); });
    late.detach();
  });
  EXPECT_EQ(reported, 2);
}

TEST_P(Handles, UnwindingCancelsAndJoinsADroppedHandle) {
  run([] {
    bool saw_cancel = false;
    const auto fail_midway = [&] {
      std::vector<Task<>> tasks;
      tasks.push_back(spawn([&] { saw_cancel = wait_for_ever().error() == Errc::cancelled; }));
      throw std::runtime_error("midway");
    };
    EXPECT_THROW(fail_midway(), std::runtime_error);
    EXPECT_TRUE(saw_cancel);
  });
}

TEST(Handle, TheDefaultHandlerLogs) {
  ::testing::internal::CaptureStderr();
  Scheduler(one_thread()).run([] {
    spawn("stray", [] { throw std::runtime_error("oh"); }).detach();
  });
  const std::string logged = ::testing::internal::GetCapturedStderr();
  EXPECT_CONTAINS(logged, "unhandled exception: oh");
  EXPECT_CONTAINS(logged, "\"stray\"");
}

TEST(Handle, ASecondUseIsAnError) {
  Scheduler(one_thread()).run([] {
    auto task = spawn([] {});
    EXPECT_TRUE(task.join());
    EXPECT_CONTAINS(message_of<std::logic_error>([&] { task.detach(); }), "has been joined");
  });
}

TEST(Handle, SpawningWithNoRuntimeIsAnError) {
  const auto token = std::make_shared<int>();
  EXPECT_CONTAINS(message_of<std::logic_error>([&] { spawn([token] {}).detach(); }), "no runtime");
  EXPECT_EQ(token.use_count(), 1);
}

TEST(HandleDeathTest, DroppingOneAbortsWithTheSpawnSite) {
  const auto drop = [] { std::vector<Task<>>().push_back(spawn("careless", [] {})); };
  EXPECT_DEATH(Scheduler(one_thread()).run(drop),
               "\"careless\" \\(spawned at .*handle_test.cpp:[0-9]+\\) was dropped");
}

TEST(HandleDeathTest, OverwritingOneAborts) {
  const auto overwrite = [] {
    std::vector<Task<>> slot(1);
    for (int round = 0; round < 2; ++round) slot[0] = spawn([] {});
  };
  EXPECT_DEATH(Scheduler(one_thread()).run(overwrite), "was dropped");
}

/// Stands at the bottom of a chain of exceptions.
struct RootCause {
  std::shared_ptr<int> witness;
};

Co<> pass_failure_up(int depth, std::shared_ptr<int> witness) {
  if (depth == 0) throw RootCause{witness};
  auto child = spawn(pass_failure_up(depth - 1, std::move(witness)));
  const auto joined = co_await child.async_join();
  joined.value();
}

TEST(FailureChain, ArrivesAndIsDestroyedHoweverLongItIs) {
  constexpr int depth = 6000;
  const auto witness = std::make_shared<int>();
  Scheduler({.workers = 1, .stack_size = sanitized ? 512U << 10 : 128U << 10}).run([&] {
    JoinError error = spawn(pass_failure_up(depth, witness)).join().error();
    int levels = 0;
    for (JoinError inner = error;; ++levels) {
      try {
        inner.rethrow();
      } catch (const std::bad_expected_access<JoinError>& wrapped) {
        inner = wrapped.error();
      } catch (const RootCause&) {
        break;
      }
    }
    EXPECT_EQ(levels, depth);
  });
  EXPECT_EQ(witness.use_count(), 1);
}

}  // namespace
}  // namespace weft::testing
