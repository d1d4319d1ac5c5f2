// Broadcast and latest-value channels.

#include "fixtures.hpp"

namespace weft::testing {
namespace {

TEST(Broadcast, EveryReceiverGetsEveryMessageFromWhereItStarted) {
  auto [tx, early] = broadcast_channel<int>(4);
  EXPECT_TRUE(tx.send(1));
  const auto copy = early;
  const auto late = tx.subscribe();
  EXPECT_TRUE(tx.send(2));
  EXPECT_EQ(tx.receiver_count(), 3U);
  tx = {};
  for (const auto* receiver : {&std::as_const(early), &copy}) {
    EXPECT_EQ(receiver->size(), 2U);
    EXPECT_EQ(receiver->recv(), 1);
    EXPECT_EQ(receiver->recv(), 2);
    EXPECT_EQ(code_of(receiver->recv()), Errc::closed);
  }
  EXPECT_EQ(late.recv(), 2);
}

TEST(Broadcast, ALaggingReceiverIsToldHowMuchItMissed) {
  auto [tx, rx] = broadcast_channel<int>(3);
  for (int message = 0; message < 10; ++message) EXPECT_TRUE(tx.send(message));
  const auto lagged = rx.recv();
  ASSERT_EQ(code_of(lagged), Errc::lagged);
  EXPECT_EQ(lagged.error().missed, 7U);
  for (const int message : {7, 8, 9}) EXPECT_EQ(rx.recv(), message);
  EXPECT_EQ(code_of(rx.try_recv()), Errc::would_block);
}

TEST(Broadcast, WithoutReceiversASendIsHandedBackUntilOneSubscribes) {
  auto [tx, rx] = broadcast_channel<int>(1);
  rx = {};
  const auto refused = tx.send(1);
  ASSERT_EQ(code_of(refused), Errc::closed);
  EXPECT_EQ(refused.error().value, 1);
  rx = tx.subscribe();
  EXPECT_TRUE(tx.send(2));
  EXPECT_EQ(rx.recv(), 2);
  EXPECT_THROW((void)broadcast_channel<int>(0), std::invalid_argument);
}

TEST(Broadcast, AMessageGoesOnceNobodyIsLeftToReadIt) {
  auto [tx, quick] = broadcast_channel<std::shared_ptr<int>>(8);
  auto slow = tx.subscribe();
  const auto message = std::make_shared<int>();
  EXPECT_TRUE(tx.send(message) && tx.send(message));
  EXPECT_TRUE(quick.recv() && quick.recv() && slow.recv());
  EXPECT_EQ(message.use_count(), 2);
  slow = {};
  EXPECT_EQ(message.use_count(), 1);
  EXPECT_EQ(tx.size(), 0U);
}

TEST(Latest, ReceiversSeeOnlyTheNewestValue) {
  auto [tx, rx] = latest_channel<int>(1);
  EXPECT_EQ(rx.get(), 1);
  EXPECT_EQ(code_of(rx.try_recv()), Errc::would_block);
  EXPECT_TRUE(tx.send(2) && tx.send(3));
  EXPECT_EQ(rx.get(), 3);
  EXPECT_EQ(rx.recv(), 3);
  EXPECT_EQ(code_of(rx.try_recv()), Errc::would_block);

  rx = {};
  EXPECT_TRUE(tx.send(4));
  rx = tx.subscribe();
  EXPECT_EQ(rx.get(), 4);
  EXPECT_TRUE(tx.send(5));
  tx.close();
  EXPECT_EQ(code_of(tx.send(6)), Errc::closed);
  EXPECT_EQ(rx.recv(), 5);
  EXPECT_EQ(code_of(rx.recv()), Errc::closed);
  EXPECT_EQ(rx.get(), 5);
}

WEFT_SUITE_FOR_EVERY_SETUP(Feeds);

TEST_P(Feeds, BroadcastAccountsForEveryMessageWhileReceiversComeAndGo) {
  constexpr int messages = 2000;
  const auto ends = broadcast_channel<int>(8);
  std::vector receivers(5, ends.second);
  run_mixed(config(), 6, [&](int index) {
    if (index == 5) {
      for (int message = 0; message < messages; ++message) {
        EXPECT_TRUE(ends.first.send(message));
        if (message % 200 == 0) yield();
      }
      return ends.first.close();
    }
    int expected = 0;
    for (auto& rx = receivers[index];; rx = BroadcastReceiver<int>(rx)) {
      const auto next = rx.recv();
      if (code_of(next) == Errc::closed) break;
      if (next) {
        ASSERT_EQ(*next, expected);
      }
      expected += next ? 1 : static_cast<int>(next.error().missed);
    }
    EXPECT_EQ(expected, messages);
  });
}

TEST_P(Feeds, LatestNeverGoesBackAndEndsOnTheLastValue) {
  const auto ends = latest_channel<int>(0);
  const std::vector receivers(4, ends.second);
  run_mixed(config(), 5, [&](int index) {
    if (index == 4) {
      for (int value = 1; value <= 2000; ++value) {
        EXPECT_TRUE(ends.first.send(value));
        if (value % 200 == 0) yield();
      }
      return ends.first.close();
    }
    int last = 0;
    for (const int value : receivers[index]) EXPECT_GT(value, std::exchange(last, value));
    EXPECT_EQ(last, 2000);
  });
}

}  // namespace
}  // namespace weft::testing
