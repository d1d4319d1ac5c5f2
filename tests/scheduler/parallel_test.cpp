#include <limits>
#include <numeric>

#include "probe_plugin.hpp"
#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Parallel);

int forked_fibonacci(int n) {
  if (n < 2) return n;
  int left = 0;
  int right = 0;
  parallel_invoke([&] { left = forked_fibonacci(n - 1); },
                  [&] { right = forked_fibonacci(n - 2); });
  return left + right;
}

Co<int> awaited_fibonacci(int n) {
  if (n < 2) co_return n;
  int left = 0;
  int right = 0;
  const auto first = [&]() -> Co<> { left = co_await awaited_fibonacci(n - 1); };
  const auto second = [&]() -> Co<> { right = co_await awaited_fibonacci(n - 2); };
  co_await async_parallel_invoke(first, second);
  co_return left + right;
}

void fork_tree(int depth, const std::function<void()>& leaf) {
  if (depth == 0) return leaf();
  const auto half = [&] { fork_tree(depth - 1, leaf); };
  parallel_invoke(half, half);
}

TEST_P(Parallel, RecursionGivesTheRightAnswer) {
  run([] {
    EXPECT_EQ(forked_fibonacci(sanitized ? 20 : 27), sanitized ? 6765 : 196418);
    EXPECT_EQ(spawn(awaited_fibonacci(18)).join().value(), 2584);
  });
}

TEST_P(Parallel, EachIndexIsVisitedOnceInNestedLoops) {
  run([] {
    constexpr int side = 300;
    std::vector<int> visits(std::size_t{side} * side);
    parallel_for(0, side, [&](int row) {
      parallel_for(0, side, [&](int column) {
        ++visits[row * side + column];
        if (visits[row * side + column] * (row * side + column) % 4099 == 0) yield();
      });
    });
    EXPECT_EQ(std::ranges::count(visits, 1), side * side);
  });
}

TEST_P(Parallel, AReductionKeepsTheOrderOfItsIndices) {
  run([] {
    std::string expected;
    for (int index = 0; index < 2000; ++index) expected += std::to_string(index);
    const auto text = [](int index) {
      if (index % 37 == 0) yield();
      return std::to_string(index);
    };
    EXPECT_EQ(parallel_reduce(0, 2000, std::string(), text, std::plus()), expected);
    const auto awaited_text = [](int index) -> Co<std::string> {
      if (index % 37 == 0) co_await async_yield();
      co_return std::to_string(index);
    };
    auto reduction = async_parallel_reduce(0, 2000, std::string(), awaited_text, std::plus());
    EXPECT_EQ(spawn(std::move(reduction)).join().value(), expected);
  });
}

TEST_P(Parallel, CallsMayWaitForLaterOnes) {
  run([] {
    std::array<Parker, 200> turns;
    const auto pass_down = [&](std::size_t index) {
      EXPECT_TRUE(turns[index].park());
      if (index > 0) turns[index - 1].unpark();
    };
    turns.back().unpark();
    parallel_for(0, turns.size(), pass_down);

    const auto await_and_pass_down = [&](std::size_t index) -> Co<> {
      EXPECT_TRUE(co_await turns[index].async_park());
      if (index > 0) turns[index - 1].unpark();
    };
    turns.back().unpark();
    EXPECT_TRUE(spawn(async_parallel_for(0, turns.size(), await_and_pass_down)).join());

    parallel_invoke([&] { pass_down(0); }, [&] { pass_down(1); }, [&] { turns[1].unpark(); });
  });
}

TEST_P(Parallel, CallsMayPollForEachOther) {
  run([] {
    std::atomic<int> arrived = 0;
    fork_tree(5, [&] {
      ++arrived;
      yield_until([&] { return arrived == 32; });
    });
    parallel_invoke(
        [&] {
          while (arrived == 32) std::ignore = cooperate();
        },
        [&] { ++arrived; });
    EXPECT_EQ(arrived, 33);
  });
}

TEST_P(Parallel, CallsAreTakenFromACallerThatNeverCallsWeftAgain) {
  run([] {
    std::atomic<int> arrived = 0;
    parallel_for(0, 4, [&](int) {
      ++arrived;
      spin_until([&] { return arrived == 4; });
    });
    EXPECT_EQ(arrived, 4);
  });
}

TEST_P(Parallel, TheFirstExceptionComesOnceEveryCallHasReturned) {
  run([] {
    std::atomic<int> calls = 0;
    const auto throwing = [&](int index) {
      ++calls;
      if (index == 0) throw std::runtime_error("first");
      yield();
    };
    EXPECT_EQ(message_of<std::runtime_error>([&] { parallel_for(0, 100, throwing); }), "first");
    EXPECT_EQ(calls, 100);
    const JoinError error = spawn(async_parallel_for(0, 100, throwing)).join().error();
    EXPECT_CONTAINS(error.message(), "first");
    EXPECT_EQ(calls, 200);

    const auto waits_then_throws = [&] { yield_until([&] { return calls == 201; }); };
    const auto in_a_piece = [&] { parallel_invoke(waits_then_throws, [&] { throwing(0); }); };
    EXPECT_EQ(message_of<std::runtime_error>(in_a_piece), "first");
  });
}

TEST_P(Parallel, CancellationReachesEveryCall) {
  run([] {
    std::atomic<int> waiting = 0;
    std::atomic<int> ended = 0;
    auto task = spawn([&] {
      fork_tree(4, [&] {
        // The caller's own call outlasts the others, so it cannot be what passes the request on.
        if (waiting++ == 0) return yield_until([&] { return ended == 15; });
        ended += wait_for_ever().error() == Errc::cancelled ? 1 : 0;
      });
      parallel_for(0, 8, [](int) {
        yield();
        EXPECT_TRUE(cancelled());
      });
      const Shield shield;
      parallel_for(0, 8, [](int) {
        yield();
        EXPECT_FALSE(cancelled());
      });
    });
    yield_until([&] { return waiting == 16; });
    EXPECT_TRUE(task.cancel());
  });
}

TEST_P(Parallel, CallsHaveWhatWasInForceAtTheFork) {
  run([] {
    const TaskLocal<int, Inherit::yes> request;
    request.set(1);
    const TimePoint limit = Clock::now() + 1h;
    const Deadline deadline(limit);
    std::atomic<bool> has_looked = false;
    parallel_invoke(
        [&] {
          const Shield shield;
          request.set(2);
          yield_until([&] { return has_looked.load(); });
        },
        [&] {
          EXPECT_EQ(current_deadline(), limit);
          EXPECT_EQ(*request.get(), 1);
          has_looked = true;
        });
  });
}

TEST_P(Parallel, WorksInABlockingJob) {
  run([] { EXPECT_EQ(spawn_blocking([] { return forked_fibonacci(15); }).join().value(), 610); });
}

TEST(Forks, AreTakenFromAStuckCallerAlthoughOthersAreAlwaysInLine) {
  Scheduler({.workers = 1, .max_extra_workers = 1}).run([] {
    std::atomic<bool> is_done = false;
    std::atomic<int> turns = 0;
    // Each stalls the one spare, so the monitor keeps moving the others to the shared line.
    const auto hog = [&] {
      for (; !is_done; yield()) {
        ++turns;
        spin_until([end = Clock::now() + 5ms] { return Clock::now() > end; });
      }
    };
    scope([&](Scope& hogs) {
      for (int count = 0; count < 8; ++count) hogs.spawn(hog);
      spin_until([&] { return turns > 16; });
      parallel_invoke([&] { spin_until([&] { return is_done.load(); }); }, [&] { is_done = true; });
    });
    EXPECT_TRUE(is_done);
  });
}

TEST(Forks, ThatNobodyTakesMakeNoTask) {
  Scheduler(one_thread()).run([] {
    EXPECT_EQ(forked_fibonacci(10), 55);
    EXPECT_EQ(stats().totals.spawned, 1U);
  });
}

TEST(Forks, ThatBecameTasksShowAsTheCallersChildren) {
  Scheduler(one_thread()).run([] {
    const auto work = [] {
      const TaskId caller = this_task_id();
      TaskSnapshot piece;
      const auto look = [&] { piece = look_at(this_task_id()); };
      const std::uint32_t line = std::source_location::current().line() + 1;
      parallel_invoke(yield, look);
      EXPECT_EQ(piece.parent, caller);
      EXPECT_EQ(piece.spawn_site.line, line);
    };
    EXPECT_TRUE(spawn(work).join());
  });
}

TEST(Forks, KeepTheirCallersPriority) {
  Scheduler(one_thread()).run([] {
    std::string order;
    const auto call = [&] { order += "call "; };
    auto normal = spawn([&] { order += "normal "; });
    auto high = spawn({.priority = Priority::high}, [&] { parallel_invoke(yield, call); });
    EXPECT_TRUE(high.join());
    EXPECT_TRUE(normal.join());
    EXPECT_EQ(order, "call normal ");
  });
}

TEST(Forks, KeepTheirCallersStackSize) {
  Scheduler(one_thread()).run([] {
    std::size_t room = 0;
    const auto measure = [&] { room = stack_remaining(); };
    EXPECT_TRUE(spawn({.stack_size = 4 << 20}, [&] { parallel_invoke(yield, measure); }).join());
    EXPECT_GT(room, 3U << 20);
  });
}

TEST(Forks, StayNarrowWhenTheirLeavesYieldOrOutlastATurn) {
  const auto most_tasks_beside = [](const std::function<void()>& leaf, bool as_loop) {
    std::uint64_t most = 0;
    const auto counting_leaf = [&] {
      leaf();
      const SchedulerCounters now = stats().totals;
      most = std::max(most, now.spawned - now.finished);
    };
    const int depth = sanitized ? 10 : 14;
    Scheduler(one_thread()).run([&] {
      as_loop ? parallel_for(0, 1 << depth, [&](int) { counting_leaf(); })
              : fork_tree(depth, counting_leaf);
    });
    return most;
  };
  const auto outlast = [] {
    for (int step = 0; step < 100; ++step) std::ignore = cooperate();
  };
  for (const bool as_loop : {false, true}) {
    EXPECT_LT(most_tasks_beside(yield, as_loop), 200U);
    EXPECT_LT(most_tasks_beside(outlast, as_loop), 200U);
  }
}

TEST(Forks, GiveWayToOtherTasksAndRunTheHooks) {
  const auto probe = std::make_shared<ProbePlugin>();
  Config config = one_thread();
  config.plugins = {probe};
  Scheduler(config).run([&] {
    const auto beside = [&](const auto& compute) {
      bool has_run = false;
      spawn([&] { has_run = true; }).detach();
      const int before = probe->between_tasks;
      compute();
      EXPECT_TRUE(has_run);
      EXPECT_GT(probe->between_tasks, before + 10);
    };
    beside([] { parallel_for(0, 5000, [](int) {}); });
    beside([] { forked_fibonacci(18); });
  });
}

TEST(Forks, TakeAnyIntegersAsBounds) {
  Scheduler(one_thread()).run([] {
    const auto indices = [](auto first, auto last) {
      std::vector<std::common_type_t<decltype(first), decltype(last)>> seen;
      parallel_for(first, last, [&](auto index) { seen.push_back(index); });
      return seen;
    };
    constexpr auto most = std::numeric_limits<std::uint64_t>::max();
    constexpr auto least = std::numeric_limits<std::int64_t>::min();
    EXPECT_EQ(indices(-2, 1), (std::vector{-2, -1, 0}));
    EXPECT_EQ(indices('a', 'c'), (std::vector{'a', 'b'}));
    EXPECT_EQ(indices(most - 1, most), std::vector{most - 1});
    EXPECT_EQ(indices(least, least + 1), std::vector{least});
    EXPECT_EQ(indices(std::int8_t{-128}, std::int8_t{127}).size(), 255U);
    EXPECT_TRUE(indices(3, 3).empty());
    EXPECT_TRUE(indices(3U, -1).empty());
    EXPECT_CONTAINS(message_of<std::out_of_range>([&] { indices(-1, 3U); }), "negative index");
    const auto large = [](int) { return std::int64_t{1} << 40; };
    EXPECT_EQ(parallel_reduce(0, 4, 0, large, std::plus()), std::int64_t{1} << 42);
  });
}

TEST(Forks, TakeManyCallsOfAnyKind) {
  Scheduler(one_thread()).run([] {
    std::string order;
    const auto adding = [&](char letter) { return [&order, letter] { return order += letter; }; };
    parallel_invoke(adding('a'), adding('b'), adding('c'), adding('d'));
    parallel_invoke(yield, yield, yield);
    const auto awaited = [&]() -> Co<std::size_t> { co_return (order += 'f').size(); };
    EXPECT_TRUE(spawn(async_parallel_invoke(adding('e'), awaited, adding('g'))).join());
    EXPECT_EQ(order, "abcdefg");
  });
}

TEST(Forks, NeedATask) {
  EXPECT_CONTAINS(message_of<std::logic_error>([] { forked_fibonacci(2); }), "no runtime");
}

}  // namespace
}  // namespace weft::testing
