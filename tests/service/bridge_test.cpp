#include <condition_variable>
#include <semaphore>
#include <thread>

#include "helpers.hpp"

namespace weft::testing {
namespace {

#if defined(__cpp_lib_jthread)

TEST(StopToken, EndsAWaitOrCancelsATask) {
  run_threaded([] {
    for (int round = 0; round < 200; ++round) {
      std::stop_source source;
      StopWait stop = async_wait_for_stop(source.get_token());
      EXPECT_EQ(wait_for(stop, 0s).error(), Errc::timed_out);
      auto task = spawn([token = source.get_token()] {
        const CancelOnStop guard(token);
        return wait_for_ever();
      });
      std::thread stopper([&] { source.request_stop(); });
      EXPECT_TRUE(weft::wait(stop));
      EXPECT_EQ(task.join()->error(), Errc::cancelled);
      stopper.join();
    }
  });
}

TEST(StopToken, IsStoppedByCancellationOrADeadlineAndOtherwiseNot) {
  run_threaded([] {
    Event started;
    auto job = spawn_blocking([&] {
      const StopOnCancel stop;
      started.set();
      std::mutex mutex;
      std::unique_lock held(mutex);
      std::condition_variable_any().wait(held, stop.token(), [] { return false; });
      return stop.token().stop_requested();
    });
    EXPECT_TRUE(started.wait());
    EXPECT_EQ(job.cancel(), true);
    {
      const Deadline limit(1ms);
      const StopOnCancel stop;
      EXPECT_TRUE(wait_shielded(async_wait_for_stop(stop.token())));
    }
    const std::stop_token untouched = StopOnCancel().token();
    EXPECT_FALSE(untouched.stop_requested());
  });
}

#endif

TEST(Callback, DeliversItsFirstCallOrCloses) {
  auto [done, answer] = callback_channel<int, std::string>();
  const std::function<void(int, const std::string&)> copy = done;
  std::thread caller([&] {
    copy(1, "one");
    copy(2, "two");
  });
  EXPECT_EQ(answer.recv(), std::tuple(1, "one"));
  caller.join();
  EXPECT_EQ(answer.recv().error(), Errc::closed);
  const auto forgotten = callback_channel<>().second;
  EXPECT_EQ(forgotten.recv().error(), Errc::closed);
}

/// Hands out the awaiting coroutine, and gives `value`; 0 throws.
struct Foreign {
  static bool await_ready() { return false; }
  void await_suspend(std::coroutine_handle<> handle) const { *awaiting = handle; }
  int await_resume() const { return value != 0 ? value : throw std::runtime_error("foreign"); }

  std::coroutine_handle<>* awaiting;
  int value;
};

struct Indirect {
  std::suspend_never operator co_await() const { return {}; }
};

TEST(Awaitable, IsResumedOutsideTheTask) {
  weft::run({.workers = 2}, []() -> Co<> {
    std::coroutine_handle<> awaiting;
    auto pending = from_awaitable(Foreign{&awaiting, 7});
    const Result<int> early = co_await async_timeout(1ms, pending);
    EXPECT_EQ(early.error(), Errc::timed_out);
    std::thread other(awaiting);
    const Result<int> value = co_await pending;
    EXPECT_EQ(value, 7);
    other.join();
    const Indirect kept;
    const Result<void> done = co_await from_awaitable(kept);
    EXPECT_TRUE(done);
  });
}

TEST(Awaitable, LosesNoException) {
  std::coroutine_handle<> awaiting;
  auto pending = from_awaitable(Foreign{&awaiting, 0});
  awaiting.resume();
  EXPECT_THROW((void)weft::wait(pending), std::runtime_error);

  (void)from_awaitable(Foreign{&awaiting, 0});
  ::testing::internal::CaptureStderr();
  awaiting.resume();
  EXPECT_CONTAINS(::testing::internal::GetCapturedStderr(), "abandoned awaitable threw: foreign");
}

TEST(CallBlocking, GivesUpOnARunningJobAndDropsAQueuedOne) {
  std::binary_semaphore release(0);
  std::atomic<int> unseen = 0;
  bool second_ran = false;
  weft::run({.max_blocking_threads = 1, .on_unhandled = [&](const JoinError&) { ++unseen; }}, [&] {
    const auto started = std::make_shared<Event>();
    auto caller = spawn([&] {
      return call_blocking([&release, started] {
        started->set();
        release.acquire();
        throw std::runtime_error("late");
      });
    });
    EXPECT_TRUE(started->wait());
    EXPECT_EQ(caller.cancel()->error(), Errc::cancelled);
    const auto second = [&] { second_ran = true; };
    EXPECT_EQ(timeout(1ms, [&] { return call_blocking(second); }).error(), Errc::timed_out);
    EXPECT_EQ(spawn(async_timeout(1ms, async_call_blocking(second))).join()->error(),
              Errc::timed_out);
    release.release();
    EXPECT_EQ(call_blocking([] { return 7; }), 7);
  });
  EXPECT_FALSE(second_ran);
  EXPECT_EQ(unseen, 1);
}

TEST(CallBlocking, WorksOnAPoolAndCountsAFailedResult) {
  ThreadPool pool(1);
  EXPECT_EQ(call_blocking(pool, broken_pipe<int>).error().code(), std::errc::broken_pipe);
  EXPECT_EQ(weft::run(async_call_blocking(pool, [] { return Result<int>(7); })), 7);
}

}  // namespace
}  // namespace weft::testing
