// What may be called proven, and what must not.

#include <weft/weft.hpp>

#include <gtest/gtest.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <mutex>
#include <thread>

#include "support/await_parked.hpp"

namespace weft::testing {
namespace {

using namespace std::chrono_literals;
using Evidence = Hang::Evidence;

#if defined(WEFT_TEST_CAN_SCAN)
constexpr bool can_scan = true;
#else
constexpr bool can_scan = false;
#endif

std::vector<Hang> all_hangs() { return find_deadlocks({.suspect_after = 0s, .hangs = true}).hangs; }

/// The wait of the one task that is parked on this kind.
WaitTarget wait_on(WaitKind kind) {
  await_parked(kind);
  for (const TaskSnapshot& task : snapshot_tasks()) {
    if (!task.waits.empty() && task.waits[0].kind == kind) return task.waits[0];
  }
  return {};
}

TEST(LastUse, IsRecordedOnEveryPathThroughAChannel) {
  Scheduler scheduler({.workers = 1});
  for (const std::size_t capacity : {0, 1}) {
    for (const bool sender_is_first : {false, true}) {
      const auto ends = channel<int>(capacity);
      const auto send = [&] { std::ignore = ends.first.send(1); };
      const auto receive = [&] { std::ignore = ends.second.recv(); };
      if (capacity > 0 && sender_is_first) send();
      auto first = scheduler.spawn([&] { sender_is_first ? send() : receive(); });
      await_parked(sender_is_first ? WaitKind::send : WaitKind::receive);
      sender_is_first ? receive() : send();
      const TaskId task = first.id();
      EXPECT_TRUE(first.join());
      if (capacity > 0 && sender_is_first) receive();

      auto looker = scheduler.spawn(receive);
      const auto [sent, received] = wait_on(WaitKind::receive).last_uses;
      EXPECT_EQ(sent.task, sender_is_first ? task : this_task_id());
      EXPECT_EQ(received.task, sender_is_first ? this_task_id() : task);
      EXPECT_TRUE(looker.cancel());
    }
  }
}

TEST(LastUse, IsRecordedByEventsConditionsSemaphoresAndWaitGroups) {
  Scheduler scheduler({.workers = 1});
  const auto expect_ours = [&](WaitKind kind, LastUse::Kind use, auto wait) {
    auto waiter = scheduler.spawn([&] { std::ignore = wait(); });
    const LastUse last = wait_on(kind).last_uses[0];
    EXPECT_EQ(last.kind, use);
    EXPECT_EQ(last.task, this_task_id()) << to_string(kind);
    EXPECT_TRUE(waiter.cancel());
  };
  Event event;
  event.set();
  event.reset();
  expect_ours(WaitKind::event, LastUse::Kind::set, [&] { return event.wait(); });
  Mutex mutex;
  ConditionVariable condition;
  condition.notify_one();
  expect_ours(WaitKind::condition, LastUse::Kind::notified, [&] {
    std::unique_lock held(mutex);
    return condition.wait(held);
  });
  Semaphore permits(1);
  permits.lock();
  expect_ours(WaitKind::semaphore, LastUse::Kind::acquired, [&] { return permits.acquire(); });
  WaitGroup group(2);
  group.done();
  expect_ours(WaitKind::wait_group, LastUse::Kind::done, [&] { return group.wait(); });
}

TEST(EndedHolder, IsProvenUnlessTheWaitHasAnotherWayOut) {
  Scheduler scheduler({.workers = 1});
  Mutex mutex;
  Event escape;
  auto careless = scheduler.spawn([&] { mutex.lock(); });
  const TaskId holder = careless.id();
  EXPECT_TRUE(careless.join());
  auto hopeful =
      scheduler.spawn([&] { std::ignore = select(mutex.async_lock(), escape.async_wait()); });
  auto doomed = scheduler.spawn([&] { std::ignore = wait(mutex.async_lock()); });
  await_parked(WaitKind::mutex, 2);

  const std::vector<Hang> hangs = all_hangs();
  ASSERT_EQ(hangs.size(), 2U);
  EXPECT_EQ(hangs[0].evidence, Evidence::ended_holder);
  EXPECT_EQ(hangs[0].tasks.size(), 1U);
  EXPECT_EQ(hangs[0].tasks[0].id, doomed.id());
  EXPECT_EQ(hangs[0].tasks[0].waits[0].ended_blockers, std::vector{holder});
  EXPECT_EQ(hangs[1].verdict(), Hang::Verdict::likely);
  EXPECT_TRUE(find_deadlocks().proven.empty()) << "it is no cycle";
  EXPECT_TRUE(hopeful.cancel());
  EXPECT_TRUE(doomed.cancel());
}

TEST(EndedHolder, IsNotClaimedOfATaskWhoseResultWillUnlock) {
  struct Unlock {
    void operator()(Mutex* mutex) const {
      *is_ending = true;
      while (*is_ending) std::this_thread::yield();
      mutex->unlock();
    }
    std::atomic<bool>* is_ending;
  };
  Scheduler scheduler({.workers = 2});
  Mutex mutex;
  Event is_held;
  Event is_detached;
  std::atomic<bool> is_ending{false};
  const auto hold = [&] {
    mutex.lock();
    is_held.set();
    std::ignore = is_detached.wait();
    return std::unique_ptr<Mutex, Unlock>(&mutex, {&is_ending});
  };
  scheduler.spawn(hold).detach();
  EXPECT_TRUE(is_held.wait());
  auto next = scheduler.spawn([&] { const std::lock_guard held(mutex); });
  await_parked(WaitKind::mutex);
  is_detached.set();
  while (!is_ending) std::this_thread::yield();
  EXPECT_EQ(all_hangs().at(0).evidence, Evidence::busy_partner);
  is_ending = false;
  EXPECT_TRUE(next.join());
}

TEST(EndedHolder, IsNotClaimedOfHoldersThatComeAndGo) {
  Scheduler scheduler({.workers = 2});
  Mutex mutex;
  const auto hold = [&] {
    const std::lock_guard held(mutex);
    yield();
  };
  auto churn = scheduler.spawn([&] {
    while (!cancelled()) {
      scope([&](Scope& holders) {
        for (int count = 0; count < 8; ++count) holders.spawn(hold);
      });
    }
  });
  for (int look = 0; look < 300; ++look) {
    for (const Hang& hang : all_hangs())
      EXPECT_NE(hang.verdict(), Hang::Verdict::proven) << hang.message();
  }
  EXPECT_TRUE(churn.cancel());
}

void wait_in_vain() { std::ignore = Event("never").wait(); }

/// Exits with 0 once the watchdog has reported a hang, unless it calls that proven.
void exit_after_a_likely_hang(Config config, const std::function<void()>& prepare) {
  const auto on_hang = [](const Hang& hang) { _exit(hang.verdict() == Hang::Verdict::proven); };
  config.plugins.push_back(watchdog::plugin({.threshold = 20ms, .on_hang = on_hang}));
  run(config, [&] {
    prepare();
    const auto ends = channel<int>(0);
    std::ignore = ends.first.send(1);
  });
}

class StandstillDeathTest : public ::testing::Test {
  void SetUp() override { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
};

TEST_F(StandstillDeathTest, AbortsTheWatchdogOnRequest) {
  for (const Mode mode : {Mode::threaded, Mode::current_thread}) {
    const auto hang = [mode] {
      setenv("WEFT_WATCHDOG_ABORT_ON_HANG", "1", 1);
      run({.plugins = {watchdog::plugin({.threshold = 20ms})}, .mode = mode}, wait_in_vain);
    };
    EXPECT_DEATH(hang(), "nothing in the process can ever run again.*event \"never\"");
  }
}

TEST_F(StandstillDeathTest, IsNotClaimedWhileAnythingMayStillAct) {
  const std::vector<std::function<void()>> ways_out{
      [] { std::thread(pause).detach(); }, [] { spawn([] { std::ignore = sleep(1h); }).detach(); },
      [] { spawn_blocking(pause).detach(); }, [] { static const CallbackTimer timer(1h, [] {}); },
      [] {
        static io::Pipe pipe = io::pipe().value();
        static char byte[1];
        spawn([] { std::ignore = pipe.reader.read(byte); }).detach();
      }};
  for (const auto& way_out : ways_out) {
    EXPECT_EXIT(exit_after_a_likely_hang({.workers = 1}, way_out), ::testing::ExitedWithCode(0),
                "");
  }
}

TEST(Watchdog, DoesNotAbortOnAnEndedHolderUnlessAsked) {
  Semaphore reports(0);
  const auto note = [&](const Hang& hang) {
    if (hang.evidence == Evidence::ended_holder) reports.release();
  };
  Scheduler scheduler(
      {.workers = 1, .plugins = {watchdog::plugin({.threshold = 5ms, .on_hang = note})}});
  for (std::array<Mutex, 2> mutexes; Mutex & mutex : mutexes) {
    EXPECT_TRUE(scheduler.spawn([&] { mutex.lock(); }).join());
    auto waiter = scheduler.spawn([&] { std::ignore = wait(mutex.async_lock()); });
    EXPECT_TRUE(reports.acquire());
    EXPECT_TRUE(waiter.cancel());
  }
}

/// A plain thread that is blocked in `read` until this is told to `go`, or ends.
class BlockedThread {
 public:
  explicit BlockedThread(std::function<void()> afterwards) {
    EXPECT_EQ(pipe(ends_), 0);
    thread_ = std::jthread([this, then = std::move(afterwards)] {
      if (char byte = 0; read(ends_[0], &byte, 1) == 1) then();
    });
  }
  BlockedThread(const BlockedThread&) = delete;
  ~BlockedThread() {
    close(ends_[1]);
    thread_.join();
    close(ends_[0]);
  }

  void go() const { EXPECT_EQ(write(ends_[1], "x", 1), 1); }

 private:
  int ends_[2]{};
  std::jthread thread_;
};

TEST(Deterministic, WaitsForAThreadThatHoldsTheOnlySender) {
  Scheduler scheduler({.mode = Mode::deterministic});
  auto ends = channel<int>(0);
  const BlockedThread sender([in = std::move(ends.first)] { std::ignore = in.send(7); });
  // Each sleep of the worker follows a decision to wait, and by the 40th it has made a scan.
  const std::jthread starter([&] {
    while (scheduler.stats().totals.sleeps < (can_scan ? 40U : 2U))
      std::this_thread::sleep_for(1ms);
    sender.go();
  });
  EXPECT_EQ(scheduler.run([out = std::move(ends.second)] { return out.recv().value_or(0); }), 7);
}

TEST(Deterministic, WaitsForAnotherScheduler) {
  Scheduler scheduler({.mode = Mode::deterministic});
  Scheduler other({.workers = 1, .plugins = {timers::plugin()}});
  Event event;
  auto setter = other.spawn([&] {
    while (scheduler.stats().totals.sleeps < 2) std::ignore = sleep(1ms);
    event.set();
  });
  EXPECT_TRUE(scheduler.run([&] { return event.wait().has_value(); }));
  EXPECT_TRUE(setter.join());
}

#if defined(WEFT_TEST_CAN_SCAN)

TEST(Deterministic, ReportsADeadlockBesideAThreadThatCannotEndIt) {
  const BlockedThread bystander([] {});
  EXPECT_THROW(Scheduler({.mode = Mode::deterministic}).run(wait_in_vain), DeadlockError);
}

TEST(Leaks, GiveUpAtTheLimitAndLetTheProgramGoOn) {
  Scheduler scheduler({.workers = 1});
  EXPECT_EQ(find_leaks({.max_pause = 1ns}).pause, 0s) << "with no suspect, nothing is stopped";
  scheduler.spawn(wait_in_vain).detach();
  await_parked(WaitKind::event);
  EXPECT_THROW(find_leaks({.max_pause = 1ns}), std::runtime_error);
  EXPECT_EQ(scheduler.spawn([] { return 7; }).join(), 7);
}

TEST(Leaks, DisturbNoSystemCallAndLoseNoSignal) {
  Scheduler scheduler({.workers = 1});
  scheduler.spawn(wait_in_vain).detach();
  await_parked(WaitKind::event);
  static std::atomic<int> handled;
  handled = 0;
  const auto earlier = std::signal(SIGUSR1, [](int /*signal*/) { ++handled; });
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  const int poller = epoll_create1(0);
  epoll_event event{.events = EPOLLIN, .data = {}};
  ASSERT_EQ(epoll_ctl(poller, EPOLL_CTL_ADD, ends[0], &event), 0);
  {
    const std::jthread polling([&] { EXPECT_EQ(epoll_wait(poller, &event, 1, -1), 1); });
    const std::jthread raising([](const std::stop_token& stop) {
      for (int raised = 0; !stop.stop_requested() && raise(SIGUSR1) == 0;)
        ASSERT_EQ(handled, ++raised);
    });
    const std::jthread starting([](const std::stop_token& stop) {
      while (!stop.stop_requested()) std::thread([] {}).join();
    });
    for (int scan = 0; scan < 20; ++scan) EXPECT_GT(find_leaks({.max_pause = 60s}).pause, 0s);
    EXPECT_EQ(write(ends[1], "x", 1), 1);
  }
  std::signal(SIGUSR1, earlier);
  for (const int descriptor : {ends[0], ends[1], poller}) close(descriptor);
}

#else

TEST(Leaks, AreRefusedWhereTheScanCannotBeTrusted) {
  EXPECT_THROW(find_leaks(), std::runtime_error);
}

#endif

}  // namespace
}  // namespace weft::testing
