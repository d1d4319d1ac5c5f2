#include <atomic>

#include "helpers.hpp"

namespace weft::testing {
namespace {

/// Gives `value` after that many seconds; below 0 it fails, by a `Result` if odd and else by
/// throwing.
struct After {
  Result<int> operator()() const {
    if (const auto slept = weft::sleep(std::abs(value) * 1s); !slept) {
      return std::unexpected(slept.error());
    }
    if (value >= 0) return value;
    if (value % 2 != 0) return broken_pipe<int>();
    throw std::runtime_error("thrown " + std::to_string(value));
  }
  int value;
};

void spawn_each(TaskGroup<int>& group, std::initializer_list<int> values) {
  for (const int value : values) group.spawn(After{value});
}

Co<int> twice(int value) { co_return 2 * value; }

TEST(TaskGroup, GivesResultsAsTheyFinish) {
  const auto unseen = run_virtually([] {
    TaskGroup<int> group;
    spawn_each(group, {3, -1, -2});
    EXPECT_EQ(group.spawn("co", twice(4)), 3U);
    EXPECT_EQ(group.next()->result, 8);
    EXPECT_EQ(group.next()->result.error().code(), std::errc::broken_pipe);
    const auto third = group.next();
    EXPECT_EQ(third->index, 2U);
    EXPECT_CONTAINS(third->result.error().message(), "thrown -2");
    EXPECT_EQ(weft::select(group.async_next(), async_sleep(1ms)).index(), 1U);
    EXPECT_EQ(wait_for(group.async_next(), 1ms).error(), Errc::timed_out);
    EXPECT_EQ(group.next()->result, 3);
    EXPECT_EQ(group.next().error(), Errc::closed);
  });
  EXPECT_TRUE(unseen.empty());
}

TEST(TaskGroup, LeavingEarlyCancelsJoinsAndReportsExceptions) {
  const auto unseen = run_virtually([] {
    bool has_ended = false;
    {
      TaskGroup<> group;
      group.spawn([&] {
        ensure([&] { has_ended = weft::sleep(1s).has_value(); });
        unwrap(wait_for_ever());
      });
      group.spawn(After{-2});
      (void)weft::sleep(5s);
    }
    EXPECT_TRUE(has_ended);
  });
  ASSERT_EQ(unseen.size(), 1U);
  EXPECT_CONTAINS(unseen[0], "thrown -2");
}

TEST(TaskGroup, AllGivesEveryValueOrTheFirstFailure) {
  run_virtually([] {
    TaskGroup<int> group;
    const TimePoint start = Clock::now();
    spawn_each(group, {100, -3, -1});
    EXPECT_EQ(group.all().error().code(), std::errc::broken_pipe);
    spawn_each(group, {100});
    EXPECT_EQ(timeout(1s, [&] { return group.all(); }).error(), Errc::timed_out);
    EXPECT_LT(Clock::now() - start, 3s);
    spawn_each(group, {3, 1, 2});
    EXPECT_EQ(group.all(), (std::vector{3, 1, 2}));
    EXPECT_TRUE(group.empty());
  });
}

TEST(TaskGroup, FirstSuccessSkipsFailuresButHidesNoException) {
  const auto unseen = run_virtually([] {
    TaskGroup<int> group;
    spawn_each(group, {100, -2, 5, -3});
    EXPECT_EQ(group.first_success(), 5);
    spawn_each(group, {-4, -1});
    EXPECT_EQ(group.first_success().error().code(), std::errc::broken_pipe);
    EXPECT_EQ(group.first_success().error(), Errc::closed);
  });
  ASSERT_EQ(unseen.size(), 2U);
  EXPECT_CONTAINS(unseen[0], "thrown -2");
  EXPECT_CONTAINS(unseen[1], "thrown -4");
}

TEST(TaskGroup, JoinAllPassesAnInterruptionOnAndSkipsWhatIsQueued) {
  run_virtually([] {
    TaskGroup<int> group({.limit = 1});
    spawn_each(group, {1, 100});
    bool has_started = false;
    group.spawn([&] { return int{has_started = true}; });
    const auto results = timeout(2s, [&] { return group.join_all(); });
    ASSERT_EQ(results.size(), 3U);
    EXPECT_EQ(results[0], 1);
    EXPECT_EQ(results[1].error(), Errc::cancelled);
    EXPECT_EQ(results[2].error(), Errc::cancelled);
    EXPECT_FALSE(has_started);
  });
}

TEST(TaskGroup, ARefusedSpawnLeavesNoTrace) {
  run_virtually([] {
    TaskGroup<int> group({.limit = 1});
    EXPECT_THROW(group.spawn({.stack_size = 1}, After{1}), std::invalid_argument);
    group.spawn(After{2});
    EXPECT_THROW(group.spawn({.stack_size = 1}, After{1}), std::invalid_argument);
    group.spawn({.stack_size = 8 << 20}, [] { return int{stack_remaining() > (7 << 20)}; });
    EXPECT_EQ(group.all(), (std::vector{2, 1}));
  });
}

TEST(TaskGroup, KeepsItsLimitWhileItsTasksSpawnMore) {
  run_threaded([] {
    std::atomic<int> running = 0;
    TaskGroup<> group({.limit = 2});
    std::function<void(int)> grow = [&](int depth) {
      group.spawn([&, depth] {
        EXPECT_LE(++running, 2);
        yield();
        for (int child = 0; depth > 0 && child < 2 && !cancelled(); ++child) grow(depth - 1);
        --running;
      });
    };
    grow(8);
    EXPECT_EQ(group.join_all().size(), 511U);
    for (int round = 0; round < 100; ++round) {
      grow(30);
      EXPECT_TRUE(group.next());
      group.cancel();
      EXPECT_EQ(running, 0);
    }
  });
}

Co<> use_groups() {
  TaskGroup<Result<std::unique_ptr<int>>> group({.limit = 1});
  const auto make = []() -> Co<std::unique_ptr<int>> { co_return std::make_unique<int>(7); };
  group.spawn(make);
  group.spawn(make());
  const auto all = co_await group.async_all();
  EXPECT_EQ(*all->at(1), 7);

  TaskGroup<int> numbers;
  spawn_each(numbers, {100, 1});
  const auto first = co_await numbers.async_first_success();
  EXPECT_EQ(first, 1);
  spawn_each(numbers, {2, -1});
  const auto results = co_await numbers.async_join_all();
  EXPECT_TRUE(results.at(0) && !results.at(1));
  spawn_each(numbers, {100});
  co_await numbers.async_cancel();
  EXPECT_TRUE(numbers.empty());
}

TEST(TaskGroup, ServesCoroutines) { weft::run({.mode = Mode::deterministic}, use_groups()); }

}  // namespace
}  // namespace weft::testing
