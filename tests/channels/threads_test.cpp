#include <weft/channels.hpp>

#include <gtest/gtest.h>

#include <thread>
#include <vector>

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

}  // namespace
}  // namespace weft::testing
