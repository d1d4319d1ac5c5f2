// Fibers, coroutines and plain threads on one object.

#include "fixtures.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Contention);

TEST_P(Contention, BackpressureHoldsProducersToTheCapacity) {
  constexpr int capacity = 4;
  const auto ends = channel<int>(capacity);
  std::atomic<int> sent = 0;
  run_mixed(config(), 6, [&](int index) {
    if (index > 0) {
      for (int item = 0; item < 200; ++item) sent += ends.first.send(item) ? 1 : 0;
      return;
    }
    yield_until([] { return count_parked(WaitKind::send) == 5; });
    EXPECT_EQ(sent, capacity);
    for (int received = 0; received < 1000; ++received) {
      EXPECT_LE(sent, received + capacity);
      EXPECT_TRUE(ends.second.recv());
    }
  });
}

TEST_P(Contention, AWaitingSenderIsServedBeforeAnyOtherIsServedTwice) {
  constexpr int senders = 5;
  const auto ends = channel<int>(0);
  run_mixed(config(), senders + 1, [&](int index) {
    if (index > 0) {
      while (ends.first.send(index)) {
      }
      return;
    }
    for (int round = 0; round < 10; ++round) {
      yield_until([] { return count_parked(WaitKind::send) == senders; });
      Ints served(senders);
      for (int& sender : served) sender = ends.second.recv().value();
      std::ranges::sort(served);
      EXPECT_EQ(served, (Ints{1, 2, 3, 4, 5}));
    }
    ends.second.close();
  });
}

struct Shared {
  std::pair<Sender<int>, Receiver<int>> ends = channel<int>(1);
  Mutex mutex;
  ConditionVariable changed;
  RwLock table;
  Barrier barrier{3};
  int step = 0;
  int sum = 0;
};

Co<void> alternate(Shared& shared, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    EXPECT_TRUE(co_await shared.ends.first.async_send(round));
    EXPECT_TRUE(co_await shared.mutex.async_lock());
    std::unique_lock held(shared.mutex, std::adopt_lock);
    while (shared.step % 2 == 0) EXPECT_TRUE(co_await shared.changed.async_wait(held));
    ++shared.step;
    held.unlock();
    EXPECT_TRUE(co_await shared.table.async_lock());
    ++shared.sum;
    shared.table.unlock();
    EXPECT_TRUE(co_await shared.barrier.async_arrive_and_wait());
  }
}

TEST_P(Contention, AllThreeKindsOfWaiterShareEachObject) {
  constexpr int rounds = 50;
  Shared shared;
  run_mixed(config(), 3, [&](int index) {
    if (index == 0) return spawn(alternate(shared, rounds)).join().value();
    for (int round = 0; round < rounds; ++round) {
      if (index == round % 2 + 1) {
        EXPECT_EQ(shared.ends.second.recv(), round);
        const std::scoped_lock held(shared.mutex, shared.table);
        ++shared.step;
        ++shared.sum;
        shared.changed.notify_one();
      }
      EXPECT_TRUE(shared.barrier.arrive_and_wait());
    }
  });
  EXPECT_EQ(shared.sum, 2 * rounds);
}

Co<void> wait_until_cancelled(Mutex& mutex, ConditionVariable& changed) {
  std::unique_lock held(mutex);
  const auto waited = co_await changed.async_wait(held);
  EXPECT_EQ(code_of(waited), Errc::cancelled);
  EXPECT_EQ(mutex.holder(), this_task_id());
}

TEST_P(Contention, ACancelledCoroutineWaitsToGetItsLockBack) {
  run([] {
    Mutex mutex;
    ConditionVariable changed;
    auto waiter = spawn(wait_until_cancelled(mutex, changed));
    yield_until_parked(waiter.id());
    std::unique_lock held(mutex);
    waiter.request_cancel();
    yield_until([] { return count_parked(WaitKind::mutex) == 1; });
    held.unlock();
    finish(waiter);
  });
}

/// The waiter destroys each object the moment its wait returns. The sanitizers see a late touch.
template <class Object>
void destroy_after_waiting(const Config& config, auto make, auto wake, auto await) {
  const auto handover = channel<std::intptr_t>(0);
  run_mixed(config, 3, [&](int index) {
    for (int round = 0; index > 0 && round < 100; ++round) {
      if (index == 1) {
        const std::unique_ptr<Object> object = make();
        EXPECT_TRUE(handover.first.send(reinterpret_cast<std::intptr_t>(object.get())));
        EXPECT_TRUE(await(*object));
      } else {
        wake(*reinterpret_cast<Object*>(handover.second.recv().value()));
      }
    }
  });
}

TEST_P(Contention, AnObjectMayGoAsSoonAsItsLastWaitReturns) {
  destroy_after_waiting<Event>(
      config(), [] { return std::make_unique<Event>(); }, [](Event& event) { event.set(); },
      [](Event& event) { return event.wait(); });
  destroy_after_waiting<WaitGroup>(
      config(), [] { return std::make_unique<WaitGroup>(1); },
      [](WaitGroup& group) { group.done(); }, [](WaitGroup& group) { return group.wait(); });

  using Ends = std::pair<Sender<int>, Receiver<int>>;
  destroy_after_waiting<Ends>(
      config(), [] { return std::make_unique<Ends>(channel<int>(0)); },
      [](Ends& ends) { (void)ends.first.send(1); }, [](Ends& ends) { return ends.second.recv(); });

  struct Guarded {
    Mutex mutex;
    std::atomic<bool> taken = false;
  };
  destroy_after_waiting<Guarded>(
      config(), [] { return std::make_unique<Guarded>(); },
      [](Guarded& guarded) {
        const std::lock_guard held(guarded.mutex);
        guarded.taken = true;
      },
      [](Guarded& guarded) {
        yield_until([&] { return guarded.taken.load(); });
        return std::unique_lock(guarded.mutex).owns_lock();
      });
}

}  // namespace
}  // namespace weft::testing
