#include <numeric>
#include <ranges>

#include "fixtures.hpp"

namespace weft::testing {
namespace {

static_assert(std::ranges::input_range<Receiver<int>>);

TEST(Channel, TryFormsStopAtTheCapacity) {
  auto [tx, rx] = channel<int>(2);
  EXPECT_EQ(code_of(rx.try_recv()), Errc::would_block);
  EXPECT_TRUE(tx.try_send(1));
  EXPECT_TRUE(tx.try_send(2));
  const auto refused = tx.try_send(3);
  ASSERT_EQ(code_of(refused), Errc::would_block);
  EXPECT_EQ(refused.error().value, 3);
  EXPECT_EQ(rx.size(), 2U);
  EXPECT_EQ(take_buffered(rx), (Ints{1, 2}));
}

TEST(Channel, RendezvousNeedsAPartner) {
  run_in_order([] {
    auto ends = channel<int>(0);
    EXPECT_EQ(code_of(ends.first.try_send(1)), Errc::would_block);
    auto receiver = start_until_parked([&] { EXPECT_EQ(ends.second.recv(), 2); });
    EXPECT_TRUE(ends.first.try_send(2));
    EXPECT_EQ(ends.first.size(), 0U);
    finish(receiver);
  });
}

TEST(Channel, UnboundedKeepsOrderAcrossSegments) {
  auto [tx, rx] = unbounded_channel<int>();
  EXPECT_EQ(tx.capacity(), unbounded_capacity);
  for (const int count : {1, 3, 5000, 250, 1}) {
    Ints items(count);
    std::iota(items.begin(), items.end(), 0);
    for (const int item : items) ASSERT_TRUE(tx.try_send(item));
    EXPECT_EQ(take_buffered(rx), items);
  }
}

TEST(Channel, ClosingFailsSendsAndLetsTheBufferEmpty) {
  auto [tx, rx] = channel<int>(4);
  EXPECT_TRUE(tx.send(1));
  rx.close();
  EXPECT_TRUE(tx.is_closed());
  const auto refused = tx.send(2);
  ASSERT_EQ(code_of(refused), Errc::closed);
  EXPECT_EQ(refused.error().value, 2);
  EXPECT_EQ(rx.recv(), 1);
  EXPECT_EQ(code_of(rx.recv()), Errc::closed);
  EXPECT_EQ(code_of(rx.try_recv()), Errc::closed);
}

TEST(Channel, TheLastSenderClosesIt) {
  run_in_order([] {
    auto ends = channel<int>(1);
    Sender<int> copy = ends.first;
    auto receiver =
        start_until_parked([&] { EXPECT_EQ(code_of(ends.second.recv()), Errc::closed); });
    ends.first = {};
    EXPECT_FALSE(copy.is_closed());
    copy = {};
    finish(receiver);
  });
}

TEST(Channel, TheLastReceiverHandsAWaitingValueBack) {
  run_in_order([] {
    auto ends = channel<std::unique_ptr<int>>(0);
    auto sender = start_until_parked([&] {
      const auto sent = ends.first.send(std::make_unique<int>(5));
      ASSERT_EQ(code_of(sent), Errc::closed);
      EXPECT_EQ(*sent.error().value, 5);
    });
    ends.second = {};
    finish(sender);
  });
}

TEST(Channel, ServesReceiversInOrderAndNobodyOvertakes) {
  run_in_order([] {
    auto ends = channel<int>(8);
    std::vector<Task<>> receivers(5);
    for (int place = 0; place < 5; ++place) {
      receivers[place] = start_until_parked([&, place] { EXPECT_EQ(ends.second.recv(), place); });
    }
    for (int item = 0; item < 5; ++item) {
      EXPECT_TRUE(ends.first.send(item));
      EXPECT_EQ(code_of(ends.second.try_recv()), Errc::would_block);
    }
    finish(receivers);
  });
}

TEST(Channel, ServesSendersInOrderAndNobodyOvertakes) {
  run_in_order([] {
    auto ends = channel<int>(1);
    EXPECT_TRUE(ends.first.send(0));
    std::vector<Task<>> senders(4);
    for (int place = 0; place < 4; ++place) {
      senders[place] = start_until_parked([&, place] { EXPECT_TRUE(ends.first.send(place + 1)); });
    }
    EXPECT_EQ(ends.second.recv(), 0);
    EXPECT_EQ(code_of(ends.first.try_send(9)), Errc::would_block);
    EXPECT_EQ(take_buffered(ends.second), (Ints{1, 2, 3, 4}));
    finish(senders);
  });
}

TEST(Channel, RefusesAnAbsurdCapacityAndAnEmptyEnd) {
  EXPECT_CONTAINS(message_of<std::length_error>([] { (void)channel<int>(-1); }), "1073741824");
  EXPECT_CONTAINS(message_of<std::logic_error>([] { (void)Receiver<int>().recv(); }), "empty");
}

TEST(Channel, ACancelledTaskConsumesNothing) {
  run_in_order([] {
    auto ends = channel<int>(2);
    EXPECT_TRUE(ends.first.send(1));
    auto task = start([&] {
      EXPECT_EQ(code_of(ends.second.recv()), Errc::cancelled);
      EXPECT_EQ(code_of(ends.first.send(2)), Errc::cancelled);
    });
    task.request_cancel();
    finish(task);
    EXPECT_EQ(take_buffered(ends.second), Ints{1});
  });
}

TEST(Channel, AnItemIsNotLostToACancellationBeforeOrAfterTheWake) {
  run_in_order([] {
    auto ends = channel<int>(0);
    const auto receive = [&] { return ends.second.recv(); };
    auto skipped = start_until_parked([&] { EXPECT_EQ(code_of(receive()), Errc::cancelled); });
    auto woken = start_until_parked([&] { EXPECT_EQ(receive(), 1); });
    skipped.request_cancel();
    EXPECT_TRUE(ends.first.try_send(1));
    woken.request_cancel();
    finish(skipped);
    finish(woken);
  });
}

TEST(Channel, AnAlwaysReadyChannelLetsOthersRun) {
  run_in_order([] {
    auto ends = unbounded_channel<int>();
    bool other_ran = false;
    auto other = start([&] { other_ran = true; });
    while (!other_ran) EXPECT_TRUE(ends.first.send(0));
    finish(other);
  });
}

TEST(Channel, ShowsItsNameAndCounters) {
  const auto metric = [](std::string_view name) {
    for (const Metric& each : snapshot_metrics()) {
      if (each.name == name && each.labels.at(0).second == "jobs") return each.value;
    }
    return -1.0;
  };
  run_in_order([&] {
    auto ends = channel<int>(1, "jobs");
    EXPECT_TRUE(channel<int>(1, "jobs").first.send(0));
    EXPECT_TRUE(ends.first.send(1));
    auto sender = start_until_parked([&] { EXPECT_TRUE(ends.first.send(2)); });
    EXPECT_EQ(target_of(sender).kind, WaitKind::send);
    EXPECT_EQ(target_of(sender).name, "jobs");
    EXPECT_EQ(metric("weft_channel_instances"), 1);
    EXPECT_EQ(metric("weft_channel_items_total"), 2);
    EXPECT_EQ(metric("weft_channel_buffered"), 1);
    EXPECT_EQ(metric("weft_channel_waiting_senders"), 1);
    EXPECT_EQ(metric("weft_channel_waiting_receivers"), 0);
    EXPECT_EQ(ends.second.recv(), 1);
    finish(sender);
  });
  EXPECT_EQ(metric("weft_channel_instances"), -1);
}

TEST(Oneshot, DeliversOnceOrReportsThatTheOtherEndWent) {
  auto ends = oneshot_channel<int>();
  EXPECT_TRUE(ends.first.send(4));
  EXPECT_THROW((void)ends.first.send(5), std::logic_error);
  EXPECT_EQ(ends.second.recv(), 4);
  EXPECT_EQ(code_of(ends.second.recv()), Errc::closed);

  ends = oneshot_channel<int>();
  ends.first = {};
  EXPECT_EQ(code_of(ends.second.recv()), Errc::closed);

  ends = oneshot_channel<int>();
  ends.second = {};
  EXPECT_TRUE(ends.first.is_closed());
  const auto refused = ends.first.send(6);
  ASSERT_EQ(code_of(refused), Errc::closed);
  EXPECT_EQ(refused.error().value, 6);
}

}  // namespace
}  // namespace weft::testing
