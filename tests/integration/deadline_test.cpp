// A deadline ends a loop that never has to wait. A slow machine only makes it take fewer steps.

#include <weft/weft.hpp>

#include <gtest/gtest.h>

#include <mutex>

#include "busy.hpp"

namespace weft::testing {
namespace {

using namespace std::chrono_literals;

enum class Place : std::uint8_t { worker, borrowed_thread, deterministic, plain_thread, job };

class DeadlineLoop : public ::testing::TestWithParam<Place> {
 protected:
  void in_place(const std::function<void()>& body) {
    switch (GetParam()) {
      case Place::worker:
        return run({.workers = 2}, body);
      case Place::borrowed_thread:
        return run({.mode = Mode::current_thread}, body);
      case Place::deterministic:
        return run({.mode = Mode::deterministic, .clock = &clock_}, body);
      case Place::plain_thread:
        return body();
      case Place::job:
        return run([&] { spawn_blocking(body).join().value(); });
    }
  }

  void work(Duration time) {
    GetParam() == Place::deterministic ? clock_.advance(time) : be_busy_for(time);
  }

  /// Steps of 2 ms under a deadline of 20, each after a `call` that succeeds.
  int steps_until_timeout(const std::function<bool()>& call) {
    int steps = 0;
    in_place([&] {
      // So that the runtime has come to expect quick calls.
      for (int quick = 0; quick < 5000; ++quick) std::ignore = cooperate();
      const Deadline limit(20ms);
      for (; steps < 50 && call(); ++steps) work(2ms);
    });
    return steps;
  }

  Event ready;
  Mutex mutex;

 private:
  void SetUp() override { ready.set(); }

  ManualClock clock_;
};

constexpr std::array place_names{"worker", "borrowed_thread", "deterministic", "plain_thread",
                                 "job"};

INSTANTIATE_TEST_SUITE_P(, DeadlineLoop,
                         ::testing::Values(Place::worker, Place::borrowed_thread,
                                           Place::deterministic, Place::plain_thread, Place::job),
                         [](const auto& place) { return place_names[place.index]; });

TEST_P(DeadlineLoop, ThatCooperates) {
  EXPECT_LE(steps_until_timeout([] { return cooperate().has_value(); }), 10);
}

TEST_P(DeadlineLoop, ThatReceivesAndLocks) {
  auto [tx, rx] = channel<int>(1);
  EXPECT_LE(steps_until_timeout([&] {
              std::ignore = tx.try_send(1);
              const bool received = rx.recv().has_value();
              const std::lock_guard held(mutex);
              return received;
            }),
            10);
}

TEST_P(DeadlineLoop, ThatYieldsAndWaitsBehindAShield) {
  EXPECT_LE(steps_until_timeout([&] {
              yield();
              EXPECT_TRUE(wait_shielded(async_sleep(1us)));
              return select(ready.async_wait()).index() == 0 && ready.wait().has_value();
            }),
            11);  // The select may have been the one to time out, which earns a grace.
}

TEST_P(DeadlineLoop, WhoseWaitsHaveLimitsOfTheirOwn) {
  EXPECT_LE(steps_until_timeout([&] { return ready.wait_for(0s).has_value(); }), 10);
  EXPECT_LE(steps_until_timeout(
                [&] { return timeout_at(TimePoint(), [&] { return ready.wait(); }).has_value(); }),
            10);
}

TEST_P(DeadlineLoop, IsNotWhatALoneReadyOperationOrACleanUpIs) {
  in_place([&] {
    const Deadline limit(1ms);
    work(3ms);
    EXPECT_TRUE(ready.wait()) << "the first wait";
    work(3ms);
    EXPECT_EQ(Event().wait().error(), Errc::timed_out);
    work(3ms);
    EXPECT_TRUE(ready.wait()) << "the first after a timeout";
    work(3ms);
    EXPECT_FALSE(ready.wait());
    EXPECT_FALSE(ready.wait());
  });
}

TEST(DeadlineLoopInACoroutine, EndsWithinAStep) {
  Event ready;
  ready.set();
  const int steps = run([&]() -> Co<int> {
    const Deadline limit(20ms);
    int count = 0;
    for (; count < 50; ++count) {
      const Result<void> waited = co_await ready.async_wait();
      if (!waited) break;
      be_busy_for(2ms);
    }
    co_return count;
  });
  EXPECT_LE(steps, 10);
}

TEST(AJoinThatTimesOutInACoroutine, WaitsForTheTaskWithoutAStack) {
  run({.mode = Mode::deterministic}, []() -> Co<> {
    auto child = spawn([joiner = this_task_id()] {
      EXPECT_EQ(sleep(1h).error(), Errc::cancelled);
      return snapshot_tasks({.ids = {joiner}, .stacks = true}).at(0);
    });
    const TaskSnapshot joiner = (co_await async_timeout(1s, child.async_join())).value();
    EXPECT_EQ(joiner.state, TaskState::waiting);
    EXPECT_TRUE(joiner.stack.empty());
    EXPECT_EQ(current_deadline(), never);
  });
}

}  // namespace
}  // namespace weft::testing
