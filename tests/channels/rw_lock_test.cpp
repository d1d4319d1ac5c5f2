#include <weft/timers.hpp>

#include <random>
#include <shared_mutex>

#include "fixtures.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

using namespace std::chrono_literals;

static_assert(sizeof(RwLock) <= 80, "one that is never contended stays small");

/// The parameter is whether the lock has shards, as it does once its readers have contended.
class RwLocks : public ::testing::TestWithParam<bool> {
 public:
  using Tasks = std::vector<TaskId>;

  RwLocks() {
    if (GetParam()) detail::spread_readers(table, 4);
  }

  /// So that the calling thread's next holds go there.
  void open_a_shard() { const std::shared_lock held(table); }
  /// As if the caller had gone on on another thread.
  static void change_shards() { ++detail::this_thread().reader_shard; }

  RwLock table{"table"};
};

INSTANTIATE_TEST_SUITE_P(, RwLocks, ::testing::Bool(),
                         [](const auto& test) { return test.param ? "Sharded" : "Plain"; });

TEST_P(RwLocks, TriesFailOnlyWhereTheyWouldHaveToWait) {
  open_a_shard();
  const auto others_may_read = [&](bool expected) {
    std::jthread([&] {
      EXPECT_EQ(std::shared_lock(table, std::try_to_lock).owns_lock(), expected);
      EXPECT_EQ(std::shared_lock(table, 0s).owns_lock(), expected);
      EXPECT_FALSE(table.try_lock_for(0s));
    }).join();
  };
  {
    const std::shared_lock reading(table);
    others_may_read(true);
  }
  const std::lock_guard writing(table);
  others_may_read(false);
}

TEST_P(RwLocks, AWaitingWriterHoldsBackNewReadersOnly) {
  run_in_order([this] {
    open_a_shard();
    Ints order;
    std::shared_lock reading(table);
    auto writer = start_until_parked([&] {
      const std::lock_guard held(table);
      order.push_back(1);
    });
    auto reader = start_until_parked([&] {
      const std::shared_lock held(table);
      order.push_back(2);
    });
    EXPECT_TRUE(std::shared_lock(table, std::try_to_lock));
    EXPECT_EQ(target_of(writer).kind, WaitKind::write_lock);
    EXPECT_EQ(target_of(writer).blockers, Tasks{this_task_id()});
    EXPECT_EQ(target_of(reader).kind, WaitKind::read_lock);
    EXPECT_EQ(target_of(reader).blockers, Tasks{writer.id()});
    reading.unlock();
    finish(writer);
    finish(reader);
    EXPECT_EQ(order, (Ints{1, 2}));
  });
}

TEST_P(RwLocks, ACancelledWriterLetsTheReadersBehindItIn) {
  run_in_order([this] {
    open_a_shard();
    const std::shared_lock reading(table);
    auto writer =
        start_until_parked([&] { EXPECT_EQ(code_of(wait(table.async_lock())), Errc::cancelled); });
    auto reader = start_until_parked([&] { const std::shared_lock held(table); });
    writer.request_cancel();
    finish(writer);
    finish(reader);
  });
}

TEST_P(RwLocks, KnowsEveryReaderOfACrowd) {
  run_in_order([this] {
    open_a_shard();
    Event leave;
    Tasks readers;
    std::vector<Task<>> tasks(20);
    for (auto& task : tasks) {
      task = start_until_parked([&] {
        const std::shared_lock held(table);
        EXPECT_TRUE(leave.wait());
      });
      readers.push_back(task.id());
    }
    auto writer = start_until_parked([&] { const std::lock_guard held(table); });
    EXPECT_EQ(target_of(writer).blockers, readers);
    leave.set();
    finish(tasks);
    finish(writer);
  });
}

TEST_P(RwLocks, WaitingForOneselfThrows) {
  open_a_shard();
  table.lock_shared();
  EXPECT_CONTAINS(message_of<std::system_error>([&] { table.lock(); }), "holds for reading");
  table.unlock_shared();
  const std::lock_guard held(table);
  EXPECT_CONTAINS(message_of<std::system_error>([&] { table.lock(); }), "holds for writing");
  EXPECT_THROW(table.lock_shared(), std::system_error);
}

TEST_P(RwLocks, AWriterWaitsForEveryHoldOfAReaderThatChangesThreads) {
  run_in_order([this] {
    for (int hold = 0; hold < 3; ++hold) {
      open_a_shard();
      table.lock_shared();
      change_shards();
    }
    table.unlock_shared();
    auto writer = start_until_parked([&] { const std::lock_guard held(table); });
    table.lock_shared();
    table.lock_shared();
    for (int hold = 0; hold < 4; ++hold) {
      EXPECT_EQ(target_of(writer).blockers, Tasks{this_task_id()});
      table.unlock_shared();
    }
    finish(writer);
  });
}

TEST_P(RwLocks, AWriteArmThatLosesASelectLeavesItOpenToReaders) {
  run_in_order([this] {
    open_a_shard();
    std::shared_lock reading(table);
    Event other;
    auto selector = start_until_parked(
        [&] { EXPECT_EQ(select(table.async_lock(), other.async_wait()).index(), 1U); });
    auto reader = start_until_parked([&] { const std::shared_lock held(table); });
    other.set();
    finish(selector);
    finish(reader);
    reading.unlock();
    EXPECT_TRUE(std::unique_lock(table, std::try_to_lock));
  });
}

TEST_P(RwLocks, UnlockingAnothersReadHoldAborts) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  open_a_shard();
  const std::shared_lock reading(table);
  EXPECT_DEATH(std::thread([&] { table.unlock_shared(); }).join(),
               "unlocked the read side of RwLock \"table\", which it does not hold");
}

Co<void> read_once(RwLock& table, bool& has_come) {
  has_come = true;
  EXPECT_TRUE(co_await table.async_lock_shared());
  table.unlock_shared();
}

TEST(ShardedRwLock, AReaderHangsBackForAMomentAndThenHasItsPlace) {
  run_in_order([] {
    RwLock table;
    detail::spread_readers(table, 4);
    for (const bool as_coroutine : {false, true}) {
      bool has_come = false;
      table.lock();
      auto reader = as_coroutine ? spawn(read_once(table, has_come)) : start([&] {
        has_come = true;
        const std::shared_lock held(table);
      });
      while (!has_come) yield();
      table.unlock();
      ASSERT_TRUE(table.try_lock()) << "a short write handed it to a reader that is not running";
      yield_until_parked(reader.id());
      table.unlock();
      EXPECT_FALSE(table.try_lock()) << "a writer overtook a reader in the queue";
      finish(reader);
    }
  });
}

/// Counts its holders, apart from the lock, and checks that writers are alone.
class Table {
 public:
  void read(bool may_move) {
    readers_.fetch_add(1, std::memory_order_relaxed);
    const int before = writes;
    if (may_move) yield();
    EXPECT_EQ(writes, before);
    readers_.fetch_sub(1, std::memory_order_relaxed);
    lock.unlock_shared();
  }

  void write(bool may_move) {
    const int before = writes;
    if (may_move) yield();
    EXPECT_EQ(readers_.load(std::memory_order_relaxed), 0);
    writes = before + 1;
    lock.unlock();
  }

  /// Takes it in one of the ways there are. True if that was a write.
  bool use(std::mt19937_64& random) {
    const bool may_move = random() % 8 == 0 && current_worker();
    const auto way = random() % 64;
    if (way < 4) {
      if (way == 0) lock.lock();
      const bool won = way == 0 || (way == 1 && lock.try_lock()) ||
                       (way == 2 && lock.try_lock_for(10us)) ||
                       (way == 3 && select(lock.async_lock(), async_sleep(10us)).index() == 0);
      if (won) write(may_move);
      return won;
    }
    if (way >= 6) lock.lock_shared();
    if ((way == 4 && !lock.try_lock_shared()) || (way == 5 && !lock.try_lock_shared_for(10us))) {
      return false;
    }
    if (way % 8 == 7) {
      lock.lock_shared();
      read(may_move);
    }
    read(may_move);
    return false;
  }

  RwLock lock;
  int writes = 0;

 private:
  std::atomic<int> readers_{0};
};

WEFT_SUITE_FOR_EVERY_SETUP(RwLockStress);

TEST_P(RwLockStress, WritersAreAloneAndNobodyIsLeftWaiting) {
  const std::uint64_t first_seed = seed();
  for (const bool gets_shards : {false, true}) {
    Table table;
    std::atomic<int> writes{0};
    Config settings = config();
    settings.plugins = {timers::plugin({.resolution = 10us})};
    run_mixed(settings, 9, [&](int index) {
      std::mt19937_64 random(first_seed + static_cast<unsigned>(index));
      for (int round = 0; round < 1000; ++round) {
        // While others hold it.
        if (gets_shards && round == 50) detail::spread_readers(table.lock, 4);
        if (table.use(random)) writes.fetch_add(1, std::memory_order_relaxed);
      }
    });
    EXPECT_EQ(table.writes, writes);
    EXPECT_TRUE(std::unique_lock(table.lock, std::try_to_lock));
  }
}

}  // namespace
}  // namespace weft::testing
