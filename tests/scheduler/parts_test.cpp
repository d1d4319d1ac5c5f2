// Internal policies that this machine cannot be made to show from outside.

#include "queue/run_queue.hpp"
#include "queue/steal_policy.hpp"
#include "setups.hpp"

namespace weft::testing {
namespace {

using detail::StealPolicy;

TEST(RunQueue, EachItemIsTakenOnceWhileTheLockKeepsTurningBiased) {
  if (!detail::enable_fencing_all_threads()) GTEST_SKIP() << "this system has no membarrier";
  detail::RunQueue<int> queue(8, 1);
  int takes = 0;  // Not atomic: the one item is in one thread's hands at a time.
  std::atomic<int> steals = 0;
  std::jthread thief([&] {
    for (std::array<int*, 4> loot{}; steals < 200;) {
      if (queue.steal_half(loot) == 0) {
        std::this_thread::yield();
        continue;
      }
      ++*loot[0];
      ++steals;
    }
  });
  int pushes = 0;
  for (int lost = 0; lost < 200; ++pushes) {
    queue.push(takes);
    if (pushes % 4096 == 0) std::this_thread::yield();
    if (int* item = queue.pop([&](int) { return pushes % 2 == 0; })) {
      ++*item;
    } else {
      spin_until([&, seen = lost++] { return steals > seen; });
    }
  }
  thief.join();
  EXPECT_EQ(takes, pushes);
}

TEST(RunQueue, ItGrowsAndAThiefTakesTheOlderHalf) {
  detail::RunQueue<int> queue(2, 0);
  std::array<int, 8> items{};
  for (int& item : items) queue.push(item);
  EXPECT_EQ(queue.pop([](int) { return true; }), &items[7]);
  std::array<int*, 8> loot{};
  ASSERT_EQ(queue.steal_half(loot), 4U);
  EXPECT_EQ(loot[0], items.data());
  EXPECT_EQ(loot[3], &items[3]);
  EXPECT_EQ(queue.pop_oldest(), &items[4]);
}

TEST(StealPolicy, TakesTheNearestVictimAndElseTheFirstFromARandomStart) {
  const std::array<std::uint32_t, 4> distances{32, 21, 32, 21};
  const auto look = [&](std::size_t worker) {
    return StealPolicy::Observation{true, 0, distances[worker]};
  };
  StealPolicy policy;
  const TimePoint start{1h};
  EXPECT_FALSE(policy.choose(start, 4, 0, look)) << "a backlog that was only just seen";
  EXPECT_EQ(policy.choose(start + 1ms, 4, 0, look), 1U);
  EXPECT_EQ(policy.choose(start + 1ms, 4, 2, look), 3U);
}

TEST(StealPolicy, LeavesAWorkerThatKeepsEmptyingItsQueues) {
  StealPolicy policy;
  std::uint32_t times_emptied = 0;
  const auto look = [&](std::size_t) { return StealPolicy::Observation{true, ++times_emptied, 0}; };
  for (int step = 0; step < 10; ++step)
    EXPECT_FALSE(policy.choose(TimePoint(step * 1ms), 1, 0, look));
  EXPECT_TRUE(policy.saw_activity());
}

TEST(StealPolicy, GrowsPatientWhenStealsDoNotPayAndBack) {
  StealPolicy policy;
  TimePoint now{1h};
  const auto steal_and_work_for = [&](Duration time) {
    for (int round = 0; round < 10; ++round) {
      policy.stole(now, 100);
      policy.begin_search(now += time);
    }
  };
  steal_and_work_for(5us);
  EXPECT_EQ(policy.patience(), StealPolicy::most_patience);
  steal_and_work_for(1ms);
  EXPECT_EQ(policy.patience(), StealPolicy::least_patience);
}

}  // namespace
}  // namespace weft::testing
