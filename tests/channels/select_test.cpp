#include <weft/timers.hpp>

#include "fixtures.hpp"

namespace weft::testing {
namespace {

TEST(Select, IsFairUnlessAskedForOrder) {
  auto [first_tx, first] = unbounded_channel<int>();
  auto [second_tx, second] = unbounded_channel<int>();
  for (int item = 0; item < 1100; ++item) EXPECT_TRUE(first_tx.send(0) && second_tx.send(0));
  for (int round = 0; round < 100; ++round) {
    EXPECT_EQ(select_in_order(first.async_recv(), second.async_recv()).index(), 0U);
  }
  std::size_t seconds = 0;
  for (int round = 0; round < 1000; ++round) {
    seconds += select(first.async_recv(), second.async_recv()).index();
  }
  EXPECT_NEAR(seconds, 500, 150);  // nine standard deviations
  EXPECT_EQ(first.size() + second.size(), 1100U);
}

TEST(Select, IsFairBetweenNeighboursAmongManyArms) {
  for (const std::size_t count : {32U, 33U, 300U}) {
    std::vector<Event> events(count);
    events[7].set();
    events[8].set();
    std::vector<Event::Wait> arms;
    arms.reserve(count);
    SelectSet set;
    for (Event& event : events) set.add(arms.emplace_back(event.async_wait()));
    std::size_t won_by_second = 0;
    for (int round = 0; round < 1000; ++round) won_by_second += set.wait().value().index - 7;
    EXPECT_NEAR(won_by_second, 500, 150) << count;
  }
}

TEST(Select, IsFairBetweenArmsThatParkOnOneChannel) {
  std::array<int, 4> wins{};
  run_in_order([&] {
    auto [tx, rx] = channel<int>(0);
    Event unset;
    auto selector = start([&] {
      for (int round = 0; round < 1500; ++round) {
        ++wins[select(rx.async_recv(), rx.async_recv(), rx.async_recv(), unset.async_wait())
                   .index()];
      }
    });
    for (int round = 0; round < 1500; ++round) {
      yield_until_parked(selector.id());
      EXPECT_TRUE(tx.try_send(round));
    }
    finish(selector);
  });
  for (const int count : std::span(wins).first(3)) EXPECT_NEAR(count, 500, 150);
}

TEST(Select, TryingFindsAnArmThatStaysReadyWhileOthersComeAndGo) {
  auto [steady_tx, steady] = channel<int>(1);
  auto [fickle_tx, fickle] = channel<int>(1);
  const std::jthread meddler([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::ignore = fickle_tx.try_send(0);
      std::ignore = fickle.try_recv();
    }
  });
  for (int round = 0; round < 10'000; ++round) {
    std::ignore = steady_tx.try_send(0);
    ASSERT_TRUE(try_select(fickle.async_recv(), steady.async_recv()));
  }
}

TEST(Select, ACoroutineMayAskForOrderToo) {
  Event ready;
  ready.set();
  const std::size_t won_by_second = Scheduler(one_thread()).run([&]() -> Co<std::size_t> {
    std::size_t sum = 0;
    for (int round = 0; round < 64; ++round) {
      const auto won = co_await async_select_in_order(ready.async_wait(), ready.async_wait());
      sum += won.index();
    }
    co_return sum;
  });
  EXPECT_EQ(won_by_second, 0U);
}

TEST(Select, DoesNotMeetItself) {
  run_in_order([] {
    auto ends = channel<int>(0);
    EXPECT_FALSE(try_select(ends.first.async_send(1), ends.second.async_recv()));
    auto both = start_until_parked([&] {
      auto send = ends.first.async_send(1);
      const auto won = select(send, ends.second.async_recv());
      ASSERT_EQ(won.index(), 1U);
      EXPECT_EQ(std::get<1>(won), 2);
      EXPECT_EQ(send.value(), 1);
    });
    EXPECT_TRUE(ends.first.send(2));
    EXPECT_EQ(code_of(ends.second.try_recv()), Errc::would_block);
    finish(both);
  });
}

TEST(Select, ASendThatHasGivenItsResultIsRefusedAndSendsNoHusk) {
  auto ends = channel<std::unique_ptr<int>>(2);
  auto delivered = ends.first.async_send(std::make_unique<int>(1));
  EXPECT_TRUE(wait(delivered));
  EXPECT_CONTAINS(message_of<std::logic_error>([&] { (void)wait(delivered); }), "already");

  EXPECT_TRUE(ends.first.send(std::make_unique<int>(2)));
  auto handed_back = ends.first.async_send(std::make_unique<int>(3));
  EXPECT_EQ(code_of(wait_for(handed_back, 0s)), Errc::timed_out);
  EXPECT_TRUE(ends.second.recv());
  EXPECT_THROW((void)wait(handed_back), std::logic_error);
  EXPECT_EQ(ends.second.size(), 1U);
}

TEST(Select, NamingAChannelTwiceTakesOneItem) {
  run_in_order([] {
    auto ends = channel<int>(2);
    auto twice = start_until_parked([&] {
      const auto won = select(ends.second.async_recv(), ends.second.async_recv());
      EXPECT_EQ(std::visit([](const Result<int>& item) { return item; }, won), 1);
    });
    EXPECT_TRUE(ends.first.send(1) && ends.first.send(2));
    finish(twice);
    EXPECT_EQ(take_buffered(ends.second), Ints{2});
  });
}

TEST(Select, LosingArmsTakeNothingAndAreUnlinked) {
  run_in_order([] {
    auto ends = channel<int>(1);
    Mutex mutex;
    Semaphore semaphore(0);
    Event event;
    mutex.lock();
    auto selecting = start_until_parked([&] {
      const auto won = select(ends.second.async_recv(), mutex.async_lock(),
                              semaphore.async_acquire(), event.async_wait());
      EXPECT_EQ(won.index(), 3U);
    });
    EXPECT_EQ(look_at(selecting.id()).waits.size(), 4U);
    event.set();
    finish(selecting);
    mutex.unlock();
    semaphore.release();
    EXPECT_TRUE(ends.first.send(1));
    EXPECT_EQ(mutex.holder(), 0U);
    EXPECT_EQ(semaphore.available(), 1U);
    EXPECT_EQ(take_buffered(ends.second), Ints{1});
  });
}

TEST(Select, ASetOfRunTimeSizeReusesItsOperations) {
  run_in_order([] {
    constexpr int count = 50;
    std::vector<Sender<int>> senders(count);
    std::vector<Receiver<int>> receivers(count);
    std::vector<Receiver<int>::Receive> arms;
    for (int index = 0; index < count; ++index) {
      std::tie(senders[index], receivers[index]) = channel<int>(0);
      arms.push_back(receivers[index].async_recv());
    }
    SelectSet set;
    for (auto& arm : arms) set.add(arm);
    auto producer = start([&] {
      for (int item = 0; item < 3 * count; ++item) EXPECT_TRUE(senders[item % count].send(item));
      senders[0].close();
    });
    for (int item = 0; item < 3 * count; ++item) {
      const Selected won = set.wait().value();
      EXPECT_EQ(won.index, static_cast<std::size_t>(item % count));
      EXPECT_EQ(arms[won.index].take(won.outcome), item);
    }
    EXPECT_EQ(code_of(arms[0].take(set.wait().value().outcome)), Errc::closed);
    finish(producer);
  });
}

TEST(Select, MixesChannelsWithTimersAndJoins) {
  Scheduler({.plugins = {timers::plugin()}, .mode = Mode::deterministic}).run([] {
    auto ends = channel<int>(0);
    auto task = start([&] { EXPECT_TRUE(sleep(3s) && ends.first.send(1) && sleep(1s)); });
    Ints winners(3);
    for (int& winner : winners) {
      winner = static_cast<int>(
          select(async_sleep(2s), ends.second.async_recv(), task.async_join()).index());
    }
    EXPECT_EQ(winners, (Ints{0, 1, 2}));
    EXPECT_EQ(code_of(timeout(1s, [&] { return ends.second.recv(); })), Errc::timed_out);
  });
}

WEFT_SUITE_FOR_EVERY_SETUP(Selects);

TEST_P(Selects, RendezvousWithEachOther) {
  constexpr int rounds = 300;
  const std::array ends{channel<int>(0), channel<int>(0)};
  // The same code for two fibers, and then for a fiber and a thread.
  for (const int idle : {2, 0}) {
    std::array<Ints, 2> seen;
    run_mixed(config(), 3, [&](int index) {
      if (index == idle) return;
      const int side = index % 2;
      for (int round = 0; round < rounds; ++round) {
        const auto won =
            select(ends[side].first.async_send(round), ends[1 - side].second.async_recv());
        if (won.index() == 1) {
          EXPECT_EQ(std::get<1>(won), round);
        }
        seen[side].push_back(static_cast<int>(won.index()) ^ side);
      }
    });
    EXPECT_EQ(seen[0], seen[1]);
  }
}

}  // namespace
}  // namespace weft::testing
