// Semaphore, ConditionVariable, WaitGroup, Event, Barrier and Once.

#include "fixtures.hpp"

namespace weft::testing {
namespace {

// It lies in the frame of every coroutine that waits for an event.
static_assert(sizeof(Event::Wait) <= 48);

TEST(Semaphore, ALargeRequestKeepsItsPlaceUntilItIsCancelled) {
  run_in_order([] {
    Semaphore permits(1, "permits");
    auto large =
        start_until_parked([&] { EXPECT_EQ(code_of(permits.acquire(3)), Errc::cancelled); });
    auto small = start_until_parked([&] { EXPECT_TRUE(permits.acquire(2)); });
    permits.release();
    EXPECT_FALSE(permits.try_acquire());
    EXPECT_EQ(target_of(small).name, "permits");
    large.request_cancel();
    finish(large);
    finish(small);
    EXPECT_EQ(permits.available(), 0U);
  });
}

TEST(Semaphore, APermitIsNotLostToACancellationBeforeOrAfterTheWake) {
  run_in_order([] {
    Semaphore permits(0);
    auto skipped = start_until_parked([&] { EXPECT_FALSE(permits.acquire()); });
    auto woken = start_until_parked([&] { EXPECT_TRUE(permits.acquire()); });
    skipped.request_cancel();
    permits.release();
    woken.request_cancel();
    finish(skipped);
    finish(woken);
  });
}

TEST(Signals, RefuseCountsThatMakeNoSense) {
  EXPECT_THROW(Semaphore(-1), std::overflow_error);
  EXPECT_THROW((void)Semaphore(1).acquire(-1), std::overflow_error);
  EXPECT_THROW(Semaphore(Semaphore::max_permits).release(), std::overflow_error);
  EXPECT_THROW(WaitGroup().add(-1), std::overflow_error);
  EXPECT_CONTAINS(message_of<std::logic_error>([] { WaitGroup("jobs").done(); }), "\"jobs\"");
  EXPECT_THROW(Barrier(0), std::invalid_argument);
}

TEST(Event, ResetDoesNotTakeBackAWake) {
  run_in_order([] {
    Event event;
    auto waiter = start_until_parked([&] { EXPECT_TRUE(event.wait()); });
    event.set();
    event.reset();
    finish(waiter);
    EXPECT_FALSE(try_select(event.async_wait()));
  });
}

TEST(EventDeathTest, DestroyingOneUnderAWaiterIsReported) {
  const auto destroy_early = [] {
    auto event = std::make_unique<Event>("ready");
    std::thread([&] { (void)event->wait(); }).detach();
    await_parked(WaitKind::event);
    event.reset();
    std::abort();
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(destroy_early(), "\"ready\" was destroyed while task [0-9]+ waited on it");
}

TEST(ConditionVariable, ANotificationSkipsACancelledWaiterWhichStillGetsTheLock) {
  run_in_order([] {
    Mutex mutex;
    ConditionVariable changed;
    const auto waiter = [&](std::error_code expected) {
      return start_until_parked([&, expected] {
        std::unique_lock held(mutex);
        EXPECT_EQ(code_of(changed.wait(held)), expected);
        EXPECT_EQ(mutex.holder(), this_task_id());
      });
    };
    auto first = waiter(Errc::cancelled);
    auto second = waiter({});
    auto third = waiter({});
    std::unique_lock held(mutex);
    first.request_cancel();
    changed.notify_one();
    yield_until([] { return count_parked(WaitKind::mutex) == 2; });
    held.unlock();
    finish(first);
    finish(second);
    EXPECT_EQ(target_of(third).kind, WaitKind::condition);
    changed.notify_all();
    finish(third);
  });
}

TEST(ConditionVariable, ASelectThatGoesRoundAgainMissesNoNotification) {
  run_in_order([] {
    Mutex mutex;
    Mutex other;
    ConditionVariable changed;
    other.lock();
    auto selecting = start_until_parked([&] {
      std::unique_lock held(mutex);
      EXPECT_EQ(select(changed.async_wait(held), other.async_lock()).index(), 0U);
      EXPECT_EQ(mutex.holder(), this_task_id());
    });
    other.unlock();  // which tells the select to try again, in vain
    other.lock();
    changed.notify_one();
    finish(selecting);
    other.unlock();
  });
}

TEST(ConditionVariable, TimesOutOnlyIfTheConditionIsFalse) {
  std::mutex mutex;
  ConditionVariable changed;
  std::unique_lock held(mutex);
  EXPECT_EQ(code_of(changed.wait_for(held, 1ms)), Errc::timed_out);
  EXPECT_EQ(code_of(changed.wait_for(held, 1ms, [] { return false; })), Errc::timed_out);
  int asked = 0;
  EXPECT_TRUE(changed.wait_for(held, 1ms, [&] { return ++asked == 2; }));
  EXPECT_TRUE(held.owns_lock());
}

/// Calls `wait` in a task whose turn is over, while another is ready to notify.
void expect_to_give_way_unlocked(const auto& wait) {
  ManualClock clock;
  Scheduler({.mode = Mode::current_thread, .clock = &clock}).run([&] {
    std::mutex mutex;
    ConditionVariable changed;
    std::unique_lock held(mutex);
    bool other_ran = false;
    auto other = start([&] {
      other_ran = true;
      EXPECT_FALSE(held.owns_lock());
      changed.notify_one();
    });
    clock.advance(2ms);
    wait(changed, held);
    EXPECT_TRUE(other_ran);
    EXPECT_TRUE(held.owns_lock());
    finish(other);
  });
}

TEST(ConditionVariable, GivesWayUnlockedThoughItsConditionHolds) {
  expect_to_give_way_unlocked(
      [](auto& changed, auto& held) { EXPECT_TRUE(changed.wait(held, [] { return true; })); });
}

TEST(ConditionVariable, GivesWayUnlockedAndMissesNoNotification) {
  expect_to_give_way_unlocked([](auto& changed, auto& held) { EXPECT_TRUE(changed.wait(held)); });
}

TEST(ConditionVariable, GivesWayUnlockedThoughItTimesOutAtOnce) {
  expect_to_give_way_unlocked([](auto& changed, auto& held) {
    EXPECT_EQ(code_of(changed.wait_for(held, 0s)), Errc::timed_out);
  });
}

TEST(Barrier, ACancelledArrivalCountsOnlyIfItsRoundHasEnded) {
  run_in_order([] {
    Barrier barrier(2);
    auto early = start_until_parked([&] { EXPECT_FALSE(barrier.arrive_and_wait()); });
    early.request_cancel();
    finish(early);
    auto late = start_until_parked([&] { EXPECT_EQ(barrier.arrive_and_wait(), false); });
    late.request_cancel();
    EXPECT_EQ(barrier.arrive_and_wait(), true);
    finish(late);
  });
}

TEST(Barrier, LeavingCanEndARound) {
  run_in_order([] {
    Barrier barrier(2);
    auto waiter = start_until_parked([&] { EXPECT_EQ(barrier.arrive_and_wait(), false); });
    barrier.leave();
    finish(waiter);
    EXPECT_EQ(barrier.arrive_and_wait(), true);
    barrier.leave();
    EXPECT_THROW((void)barrier.arrive_and_wait(), std::logic_error);
  });
}

TEST(Once, AfterAFailureTheNextCallerRuns) {
  run_in_order([] {
    Once once("setup");
    Event fail;
    int runs = 0;
    const auto count = [&] { ++runs; };
    std::vector<Task<>> tasks(4);
    tasks[0] = start_until_parked([&] {
      const auto recurse = [&] { (void)fail.wait(), once.call(count); };
      EXPECT_CONTAINS(message_of<std::system_error>([&] { once.call(recurse); }), "from inside");
    });
    tasks[1] = start_until_parked([&] { EXPECT_FALSE(wait(once.async_call(count))); });
    tasks[2] = start_until_parked([&] { EXPECT_TRUE(wait(once.async_call(count))); });
    tasks[3] = start_until_parked([&] { once.call(count); });
    EXPECT_EQ(target_of(tasks[3]).blockers, std::vector{tasks[0].id()});
    tasks[1].request_cancel();
    fail.set();
    finish(tasks);
    EXPECT_EQ(runs, 1);
    EXPECT_TRUE(once.is_done());
  });
}

WEFT_SUITE_FOR_EVERY_SETUP(SignalsUnderLoad);

TEST_P(SignalsUnderLoad, KeepTheirPromises) {
  constexpr int parties = 6;
  constexpr int rounds = 30;
  Barrier barrier(parties);
  Semaphore permits(2);
  std::array<Once, rounds> once;
  Ints runs(rounds);
  Mutex mutex;
  ConditionVariable step_changed;
  int step = 0;
  std::atomic<int> inside = 0;
  std::atomic<int> leaders = 0;
  run_mixed(config(), parties, [&](int index) {
    for (int round = 0; round < rounds; ++round) {
      once[round].call([&] { ++runs[round]; });
      EXPECT_EQ(runs[round], 1);
      {
        const std::lock_guard permit(permits);
        EXPECT_LE(++inside, 2);
        if (current_worker()) yield();
        --inside;
      }
      std::unique_lock held(mutex);
      EXPECT_TRUE(step_changed.wait(held, [&] { return step % parties == index; }));
      ++step;
      step_changed.notify_all();
      held.unlock();
      if (barrier.arrive_and_wait().value()) ++leaders;
      held.lock();
      EXPECT_GE(step, (round + 1) * parties);
    }
  });
  EXPECT_EQ(leaders, rounds);
}

}  // namespace
}  // namespace weft::testing
