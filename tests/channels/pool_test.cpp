#include "fixtures.hpp"

namespace weft::testing {
namespace {

/// Cannot move, and counts how many exist.
struct Connection {
  explicit Connection(std::atomic<int>& its_live) : live(its_live) { ++live; }
  Connection(const Connection&) = delete;
  ~Connection() { --live; }

  std::atomic<int>& live;
  int uses = 0;
  bool dirty = false;
};

struct CountedPool {
  explicit CountedPool(std::size_t capacity)
      : pool(
            capacity,
            [this] {
              if (failing) throw std::runtime_error("create");
              return Connection(live);
            },
            [this](Connection& returned) {
              if (failing) throw std::runtime_error("reset");
              returned.dirty = false;
            }) {}

  std::atomic<int> live = 0;
  bool failing = false;
  PoolChannel<Connection> pool;
};

TEST(PoolChannel, CreatesOnDemandAndResetsWhatComesBack) {
  CountedPool counted(2);
  EXPECT_EQ(counted.live, 0);
  for (int round = 0; round < 3; ++round) {
    const auto lease = counted.pool.acquire().value();
    EXPECT_EQ(lease->uses++, round);
    EXPECT_FALSE(std::exchange(lease->dirty, true));
  }
  auto first = counted.pool.acquire().value();
  auto second = counted.pool.acquire().value();
  EXPECT_EQ(code_of(counted.pool.try_acquire()), Errc::would_block);
  EXPECT_EQ(code_of(counted.pool.acquire_for(1ms)), Errc::timed_out);
  first = std::move(second);
  EXPECT_EQ(counted.pool.size(), 1U);
  first.discard();
  EXPECT_EQ(counted.live, 1);
  EXPECT_THROW(*first, std::logic_error);
}

TEST(PoolChannel, ACallbackThatThrowsCostsNoCapacity) {
  CountedPool counted(1);
  auto lease = counted.pool.acquire().value();
  counted.failing = true;
  lease.release();
  EXPECT_EQ(counted.live, 0);
  EXPECT_THROW((void)counted.pool.try_acquire(), std::runtime_error);
  counted.failing = false;
  EXPECT_TRUE(counted.pool.try_acquire());
  EXPECT_THROW(PoolChannel<Connection>(1, nullptr), std::invalid_argument);
}

TEST(PoolChannel, ALeaseMayOutliveItsPool) {
  CountedPool counted(2);
  auto lease = counted.pool.acquire().value();
  EXPECT_TRUE(counted.pool.acquire());
  counted.pool = {};
  EXPECT_EQ(counted.live, 1);
  lease.release();
  EXPECT_EQ(counted.live, 0);
}

TEST(PoolChannel, ServesWaitersInOrderUntilItCloses) {
  run_in_order([] {
    CountedPool counted(1);
    auto lease = counted.pool.acquire().value();
    const auto acquire = [&] { return counted.pool.acquire(); };
    std::vector<Task<>> tasks(4);
    tasks[0] = start_until_parked([&] { EXPECT_EQ(code_of(acquire()), Errc::cancelled); });
    tasks[1] = start_until_parked([&] { EXPECT_EQ(acquire().value()->uses++, 0); });
    tasks[2] = start_until_parked([&] {
      const auto held = acquire().value();
      EXPECT_EQ(held->uses, 1);
      counted.pool.close();
    });
    tasks[3] = start_until_parked([&] { EXPECT_EQ(code_of(acquire()), Errc::closed); });
    tasks[0].request_cancel();
    lease.release();
    EXPECT_EQ(code_of(counted.pool.try_acquire()), Errc::would_block);
    finish(tasks);
    EXPECT_EQ(counted.live, 0);
  });
}

WEFT_SUITE_FOR_EVERY_SETUP(PoolChannels);

TEST_P(PoolChannels, LendEachObjectToOneBorrowerAtATime) {
  CountedPool counted(3);
  run_mixed(config(), 8, [&](int /*index*/) {
    for (int round = 0; round < 60; ++round) {
      auto lease = counted.pool.acquire().value();
      EXPECT_LE(counted.live, 3);
      EXPECT_FALSE(std::exchange(lease->dirty, true));
      if (current_worker()) yield();
      if (++lease->uses == 10) lease.discard();
    }
  });
  EXPECT_EQ(counted.pool.size(), 0U);
}

}  // namespace
}  // namespace weft::testing
