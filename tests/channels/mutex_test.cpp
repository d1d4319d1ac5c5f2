// Mutex, and what it shares with RwLock.

#include <shared_mutex>

#include "fixtures.hpp"

namespace weft::testing {
namespace {

using Tasks = std::vector<TaskId>;

TEST(Mutex, TellsWhoHoldsIt) {
  run_in_order([] {
    Mutex mutex("accounts");
    std::unique_lock held(mutex);
    auto waiter = start_until_parked([&] {
      EXPECT_FALSE(mutex.try_lock());
      const std::lock_guard held_next(mutex);
    });
    EXPECT_EQ(target_of(waiter).kind, WaitKind::mutex);
    EXPECT_EQ(target_of(waiter).name, "accounts");
    EXPECT_EQ(target_of(waiter).blockers, Tasks{this_task_id()});
    held.unlock();
    finish(waiter);
  });
}

/// Leaves `mutex` free and, where the system allows, biased to the calling thread.
void earn_bias(Mutex& mutex) {
  for (std::uint32_t streak = 0; streak <= 2 * detail::streak_that_earns_bias(); ++streak) {
    ASSERT_TRUE(mutex.try_lock());
    mutex.unlock();
  }
}

TEST(Mutex, ABiasedOneIsStillFreeForOtherThreads) {
  run_in_order([] {
    Mutex mutex;
    earn_bias(mutex);
    std::jthread([&] { EXPECT_TRUE(std::unique_lock(mutex, std::try_to_lock)); }).join();
    earn_bias(mutex);
    std::jthread([&] { const std::lock_guard held(mutex); }).join();
    earn_bias(mutex);
    const std::lock_guard held(mutex);
    EXPECT_EQ(mutex.holder(), this_task_id());
    EXPECT_FALSE(mutex.try_lock());
    std::jthread([&] { EXPECT_FALSE(mutex.try_lock()); }).join();
  });
}

TEST(Mutex, ABiasedOneWakesAWaiterOnItsOwnThread) {
  run_in_order([] {
    Mutex mutex;
    earn_bias(mutex);
    std::unique_lock held(mutex);
    auto waiter = start_until_parked([&] { const std::lock_guard held_next(mutex); });
    EXPECT_EQ(target_of(waiter).blockers, Tasks{this_task_id()});
    held.unlock();
    finish(waiter);
  });
}

TEST(Mutex, ABiasedOneMayBeUnlockedOnAnotherWorker) {
  Scheduler({.workers = 2, .always_migrate = true}).run([] {
    Mutex mutex;
    for (int round = 0; round < 4; ++round) {
      earn_bias(mutex);
      ASSERT_TRUE(mutex.try_lock());
      yield();
      mutex.unlock();
      EXPECT_EQ(mutex.holder(), 0U);
    }
  });
}

TEST(Mutex, LockingTwiceThrowsAndNamesIt) {
  Mutex mutex("acc\x1bounts");
  const std::lock_guard held(mutex);
  EXPECT_CONTAINS(message_of<std::system_error>([&] { mutex.lock(); }),
                  "Mutex \"acc\\x1bounts\", which it already holds");
}

TEST(LockDeathTest, AForeignUnlockAborts) {
  Mutex mutex("accounts");
  RwLock table;
  EXPECT_DEATH(mutex.unlock(), "unlocked Mutex \"accounts\", which it does not hold");
  EXPECT_DEATH(table.unlock(), "unlocked an unnamed RwLock");
  EXPECT_DEATH(table.unlock_shared(), "unlocked the read side of");
  const std::lock_guard held(mutex);
  EXPECT_DEATH(run_in_order([&] { mutex.unlock(); }), "which task [0-9]+ holds");
}

TEST(Mutex, LockIgnoresCancellationAndAsyncLockDoesNot) {
  run_in_order([] {
    Mutex mutex;
    mutex.lock();
    auto cancellable =
        start_until_parked([&] { EXPECT_EQ(code_of(wait(mutex.async_lock())), Errc::cancelled); });
    auto stubborn = start_until_parked([&] { const std::lock_guard held(mutex); });
    cancellable.request_cancel();
    stubborn.request_cancel();
    finish(cancellable);
    EXPECT_EQ(look_at(stubborn.id()).state, TaskState::waiting);
    mutex.unlock();
    finish(stubborn);
  });
}

TEST(Mutex, AWokenWaiterThatIsOvertakenAndCancelledPassesItsWakeOn) {
  run_in_order([] {
    Mutex mutex;
    mutex.lock();
    auto woken =
        start_until_parked([&] { EXPECT_EQ(code_of(wait(mutex.async_lock())), Errc::cancelled); });
    auto next = start_until_parked([&] { const std::lock_guard held(mutex); });
    mutex.unlock();
    ASSERT_TRUE(mutex.try_lock());
    woken.request_cancel();
    finish(woken);
    mutex.unlock();
    finish(next);
  });
}

TEST(Mutex, AHolderThatLocksAgainAtOnceStarvesNobody) {
  run_in_order([] {
    Mutex mutex;
    Ints served;
    mutex.lock();
    std::vector<Task<>> waiters(3);
    for (int place = 0; place < 3; ++place) {
      waiters[place] = start_until_parked([&, place] {
        const std::lock_guard held(mutex);
        served.push_back(place);
      });
    }
    for (int round = 0; round < 12 && served.size() < 3; ++round) {
      mutex.unlock();
      mutex.lock();
      yield();
    }
    EXPECT_EQ(served, (Ints{0, 1, 2}));
    mutex.unlock();
    finish(waiters);
  });
}

TEST(Mutex, PollingUnderItLetsOthersRun) {
  run_in_order([] {
    Mutex mutex;
    bool other_ran = false;
    auto other = start([&] { other_ran = true; });
    while (!other_ran) const std::lock_guard held(mutex);
    finish(other);
  });
}

TEST(Locks, TimedFormsGiveUp) {
  Mutex mutex;
  RwLock table;
  const std::scoped_lock held(mutex, table);
  std::jthread([&] {
    EXPECT_FALSE(std::unique_lock(mutex, 1ms));
    EXPECT_FALSE(std::unique_lock(table, 1ms));
    EXPECT_FALSE(std::shared_lock(table, 1ms));
  }).join();
}

TEST(Locks, TimedFormsTakeAFreeLockUnlessCancelled) {
  run_in_order([] {
    const auto locks_taken = [] {
      Mutex mutex;
      RwLock table;
      int taken = std::unique_lock(mutex, 0s) ? 1 : 0;
      taken += std::unique_lock(table, 0s) ? 1 : 0;
      return taken + (std::shared_lock(table, 0s) ? 1 : 0);
    };
    for (int round = 0; round < detail::Countdown::longest; ++round) ASSERT_EQ(locks_taken(), 3);
    auto cancelled_task = start([&] { EXPECT_EQ(locks_taken(), 0); });
    cancelled_task.request_cancel();
    finish(cancelled_task);
  });
}

WEFT_SUITE_FOR_EVERY_SETUP(Mutexes);

TEST_P(Mutexes, ExcludeAcrossWaitsAndMigration) {
  std::array<Mutex, 2> mutexes;
  int count = 0;
  run_mixed(config(), 8, [&](int index) {
    for (int round = 0; round < 200; ++round) {
      const std::scoped_lock held(mutexes[index % 2], mutexes[1 - index % 2]);
      const int before = count;
      if (round % 16 == 0 && current_worker()) yield();
      count = before + 1;
    }
  });
  EXPECT_EQ(count, 1600);
}

TEST_P(Mutexes, WritersGetThroughReadersThatNeverPause) {
  RwLock table;
  std::array<int, 2> twins{};
  run_mixed(config(), 7, [&](int index) {
    for (int round = 0; index < 2 && round < 20; ++round) {
      const std::lock_guard held(table);
      ++twins[0];
      yield();
      ++twins[1];
    }
    for (bool written = false; !written;) {
      const std::shared_lock held(table);
      if (current_worker()) yield();
      EXPECT_EQ(twins[0], twins[1]);
      written = twins[0] == 40;
    }
  });
}

}  // namespace
}  // namespace weft::testing
