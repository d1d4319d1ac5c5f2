// Internal policies that this machine cannot be made to show from outside.

#include "queue/run_queue.hpp"
#include "setups.hpp"

namespace weft::testing {
namespace {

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

}  // namespace
}  // namespace weft::testing
