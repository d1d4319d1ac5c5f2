#include <weft/channels.hpp>
#include <weft/core/detail/compiler.hpp>

#include <gtest/gtest.h>

#include <thread>
#include <vector>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace weft::testing {
namespace {

using namespace std::chrono_literals;

TEST(Threads, PassItemsInOrderAtEveryCapacity) {
  for (const std::size_t capacity : {0, 1, 300}) {
    auto [tx, rx] = channel<std::unique_ptr<int>>(capacity);
    const std::jthread producer([sender = std::move(tx)] {
      for (int item = 0; item < 1000; ++item) EXPECT_TRUE(sender.send(std::make_unique<int>(item)));
    });
    int expected = 0;
    for (const auto& item : rx) EXPECT_EQ(*item, expected++);
    EXPECT_EQ(expected, 1000);
  }
}

TEST(Threads, ShareLocks) {
  Mutex mutex;
  Event start;
  WaitGroup running(4);
  int count = 0;
  std::vector<std::jthread> threads(4);
  for (auto& thread : threads) {
    thread = std::jthread([&] {
      EXPECT_TRUE(start.wait());
      for (int round = 0; round < 5000; ++round) {
        const std::lock_guard held(mutex);
        ++count;
      }
      running.done();
    });
  }
  start.set();
  EXPECT_TRUE(running.wait());
  EXPECT_EQ(count, 20'000);
}

TEST(Threads, TimeOutWithoutAScheduler) {
  auto [tx, rx] = channel<int>(0);
  EXPECT_EQ(rx.recv_for(1ms).error(), Errc::timed_out);
  const auto sent = tx.send_for(7, 1ms);
  EXPECT_EQ(sent.error().code, Errc::timed_out);
  EXPECT_EQ(sent.error().value, 7);
  EXPECT_EQ(Event().wait_for(1ms).error(), Errc::timed_out);
  EXPECT_EQ(WaitGroup(1).wait_for(1ms).error(), Errc::timed_out);
}

TEST(Threads, WhatIsReadyMissesNoLimitOfItsOwnButStillMeetsAnOuterDeadline) {
  constexpr int several_turns = 4 * detail::Countdown::longest;
  auto [tx, rx] = channel<int>(1);
  for (int item = 0; item < several_turns; ++item) {
    ASSERT_TRUE(tx.send_for(item, 0s));
    ASSERT_EQ(rx.recv_for(0s), item);
  }

  Event event;
  event.set();
  const Deadline outer(0s);
  int waits = 0;
  while (waits < several_turns && event.wait_for(1h)) ++waits;
  EXPECT_LT(waits, several_turns);
}

#if defined(__GLIBC__) && !WEFT_ASAN && !WEFT_TSAN
TEST(Channel, MemoryFollowsWhatIsBuffered) {
  const auto in_use = [before = mallinfo2().uordblks] {
    return static_cast<std::ptrdiff_t>(mallinfo2().uordblks - before);
  };
  const auto [tx, rx] = channel<std::int64_t>(max_channel_capacity);
  EXPECT_LT(in_use(), 1'000);
  for (int item = 0; item < 100'000; ++item) ASSERT_TRUE(tx.try_send(item));
  EXPECT_NEAR(in_use(), 850'000, 50'000);
  while (rx.try_recv()) {
  }
  EXPECT_LT(in_use(), 20'000);  // with what malloc keeps at hand
}
#endif

}  // namespace
}  // namespace weft::testing
