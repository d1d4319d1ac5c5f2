#include "helpers.hpp"

namespace weft::testing {
namespace {

TEST(ReceiveMany, WaitsForOneAndTakesWhatIsThere) {
  run_virtually([] {
    auto [tx, rx] = channel<int>(2);
    std::vector<int> items{9};
    EXPECT_EQ(rx.try_recv_many(items, 4).error(), Errc::would_block);
    EXPECT_EQ(wait_for(rx.async_recv_many(items, 4), 1s).error(), Errc::timed_out);
    EXPECT_THROW((void)rx.recv_many(items, 0), std::invalid_argument);
    TaskGroup<> senders;
    senders.spawn([out = std::move(tx)] {
      (void)weft::sleep(1s);
      for (int item = 0; item < 5; ++item) EXPECT_TRUE(out.send(item));
    });
    EXPECT_EQ(rx.recv_many(items, 1), 1U);
    (void)weft::sleep(1s);
    EXPECT_EQ(rx.recv_many(items, 9), 3U);  // two from the buffer, and the waiting sender's
    EXPECT_TRUE(senders.all());
    EXPECT_EQ(rx.recv_many(items, 9), 1U);
    EXPECT_EQ(rx.recv_many(items, 9).error(), Errc::closed);
    EXPECT_EQ(items, (std::vector{9, 0, 1, 2, 3, 4}));
  });
}

TEST(Permit, HoldsRoomUntilItIsUsedOrDropped) {
  auto [tx, rx] = channel<std::string>(1);
  Permit<std::string> permit = tx.reserve().value();
  EXPECT_EQ(tx.try_send("a").error(), Errc::would_block);
  EXPECT_EQ(tx.try_reserve().error(), Errc::would_block);
  permit = {};
  EXPECT_TRUE(tx.try_send("b"));
  EXPECT_EQ(rx.recv(), "b");
  permit = tx.try_reserve().value();
  EXPECT_TRUE(permit.send("c"));
  EXPECT_THROW((void)permit.send("d"), std::logic_error);
  EXPECT_EQ(rx.recv(), "c");
  permit = tx.reserve().value();
  rx.close();
  EXPECT_EQ(permit.send("e").error().value, "e");
  EXPECT_EQ(tx.reserve().error(), Errc::closed);
  EXPECT_THROW((void)channel<int>(0).first.reserve(), std::logic_error);
}

TEST(Permit, IsGrantedInLineWithSends) {
  run_virtually([] {
    const auto ends = channel<int>(1);
    Permit<int> held = ends.first.reserve().value();
    TaskGroup<> tasks;
    for (int item = 0; item < 4; ++item) {
      tasks.spawn([&, item] {
        return item % 2 == 0 ? ends.first.send(item) : ends.first.reserve()->send(item);
      });
      (void)weft::sleep(1s);
    }
    EXPECT_EQ(wait_for(ends.first.async_reserve(), 1s).error(), Errc::timed_out);
    tasks.spawn([&] {
      (void)weft::sleep(1s);
      held = {};
    });
    for (int item = 0; item < 4; ++item) EXPECT_EQ(ends.second.recv(), item);
    EXPECT_TRUE(tasks.all());
  });
}

TEST(Permit, LosesNeitherItemsNorRoomAmongThreads) {
  run_threaded([] {
    constexpr int each = 2000;
    const auto ends = channel<std::unique_ptr<int>>(2);
    TaskGroup<> senders;
    for (int sender = 0; sender < 3; ++sender) {
      senders.spawn([&tx = ends.first, sender] {
        for (int item = 0; item < each; ++item) {
          auto value = std::make_unique<int>(1);
          if (item % 5 == 0) (void)weft::select(tx.async_reserve(), async_sleep(0s));
          EXPECT_TRUE((item + sender) % 2 == 0 ? tx.send(std::move(value))
                                               : tx.reserve()->send(std::move(value)));
        }
      });
    }
    TaskGroup<std::size_t> receivers;
    for (const std::size_t batch : {1U, 3U}) {
      receivers.spawn([&rx = ends.second, batch] {
        std::vector<std::unique_ptr<int>> items;
        while (const auto count = rx.recv_many(items, batch)) EXPECT_LE(*count, batch);
        return items.size();
      });
    }
    EXPECT_TRUE(senders.all());
    {
      const auto first = ends.first.reserve();
      const auto second = ends.first.reserve();
      EXPECT_FALSE(ends.first.try_reserve());
    }
    ends.first.close();
    const auto counts = receivers.all().value();
    EXPECT_EQ(counts[0] + counts[1], 3U * each);
  });
}

TEST(WaitClosed, EndsWhenTheOtherSideGoes) {
  run_virtually([] {
    auto ends = channel<int>(1);
    auto reply = oneshot_channel<int>();
    EXPECT_TRUE(ends.first.send(1));
    EXPECT_EQ(wait_for(ends.first.async_wait_closed(), 1s).error(), Errc::timed_out);
    TaskGroup<> tasks;
    tasks.spawn([tx = std::move(ends.first)] { return weft::sleep(1s); });
    tasks.spawn([rx = std::move(reply.second)] { return weft::sleep(2s); });
    EXPECT_TRUE(ends.second.wait_closed());
    EXPECT_EQ(ends.second.recv(), 1);
    EXPECT_TRUE(reply.first.wait_closed());
    EXPECT_TRUE(reply.first.is_closed());
  });
}

}  // namespace
}  // namespace weft::testing
