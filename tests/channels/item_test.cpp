// Items that make life hard for a channel.

#include "fixtures.hpp"

namespace weft::testing {
namespace {

/// Its move throws once, when a shared countdown reaches zero.
struct Brittle {
  Brittle(int its_value, int& its_countdown) : value(its_value), countdown(&its_countdown) {}
  // NOLINTNEXTLINE(performance-noexcept-move-constructor): that is its purpose
  Brittle(Brittle&& other) : value(other.value), countdown(other.countdown) {
    if (--*countdown == 0) throw std::runtime_error("moved");
  }

  int value;
  int* countdown;
};

TEST(Items, AMoveThatThrowsCostsOnlyItsOwnItem) {
  for (const std::size_t capacity : {0, 2}) {
    for (int failing_move = 1; failing_move <= 10; ++failing_move) {
      int countdown = failing_move;
      int exceptions = 0;
      Ints received;
      run_in_order([&] {
        auto ends = channel<Brittle>(capacity);
        auto sender = start([&] {
          for (int item = 0; item < 5; ++item) {
            try {
              EXPECT_TRUE(ends.first.send(Brittle(item, countdown)));
            } catch (const std::runtime_error&) {
              ++exceptions;
            }
          }
          ends.first.close();
        });
        for (bool open = true; open;) {
          try {
            const auto item = ends.second.recv();
            open = item.has_value();
            if (open) received.push_back(item->value);
          } catch (const std::runtime_error&) {
            ++exceptions;
          }
        }
        finish(sender);
      });
      EXPECT_EQ(exceptions, 1);
      EXPECT_EQ(received.size(), 4U);
      EXPECT_TRUE(std::ranges::is_sorted(received));
    }
  }
}

/// Every copy of it, moved from or not, takes its channel's lock when it is destroyed.
struct Meddler {
  Meddler(Sender<Meddler> sender, int& its_live) : own(std::move(sender)), live(&its_live) {
    ++*live;
  }
  Meddler(const Meddler& other) noexcept : own(other.own), live(other.live) { ++*live; }
  ~Meddler() {
    EXPECT_LE(own.size(), own.capacity());
    --*live;
  }

  Sender<Meddler> own;
  int* live;
};

TEST(Items, ADestructorMayUseTheSameChannel) {
  int live = 0;
  run_in_order([&] {
    auto ends = channel<Meddler>(100);
    auto sender = start_until_parked([&] {
      while (ends.first.send(Meddler(ends.first, live))) {
      }
    });
    for (int item = 0; item < 150; ++item) EXPECT_TRUE(ends.second.recv());
    yield_until_parked(sender.id());
    ends.second = {};
    finish(sender);
    EXPECT_EQ(live, 0);
  });
}

TEST(Items, NoCopyOutlivesItsReceipt) {
  int live = 0;
  auto [tx, rx] = channel<Meddler>(8);
  for (int item = 0; item < 4; ++item) EXPECT_TRUE(tx.send(Meddler(tx, live)));
  EXPECT_TRUE(rx.recv());
  EXPECT_TRUE(rx.recv());
  EXPECT_EQ(live, 2);
}

TEST(Items, AnAbandonedRequestReleasesWhoeverWaitsForTheReply) {
  auto [requests, server] = channel<OneshotSender<int>>(1);
  auto [reply, answer] = oneshot_channel<int>();
  EXPECT_TRUE(requests.send(std::move(reply)));
  server = {};
  EXPECT_EQ(code_of(answer.try_recv()), Errc::closed);
}

TEST(Items, LargeAndOverAlignedItemsStayAligned) {
  struct alignas(128) Page {
    explicit Page(int its_value) : value(its_value) {}
    Page(Page&& other) noexcept : value(other.value) {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(this) % 128, 0U);
    }
    int value;
    std::array<char, 3000> padding{};
  };
  auto [tx, rx] = channel<Page>(4);
  for (int item = 0; item < 3; ++item) EXPECT_TRUE(tx.send(Page(item)));
  EXPECT_EQ(rx.recv().value().value, 0);
  EXPECT_EQ(rx.recv().value().value, 1);
}

}  // namespace
}  // namespace weft::testing
