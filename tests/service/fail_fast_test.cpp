#include "helpers.hpp"

namespace weft::testing {
namespace {

TEST(FailFastScope, AFailedResultInterruptsTheBodyAndIsReturned) {
  const auto unseen = run_virtually([] {
    const Result<int> result = fail_fast_scope([](FailFastScope& tasks) {
      tasks.spawn(wait_for_ever);
      tasks.spawn(broken_pipe<int>);
      unwrap(wait_for_ever());
      return 1;
    });
    EXPECT_EQ(result.error(), std::errc::broken_pipe);
    EXPECT_FALSE(cancelled());
  });
  EXPECT_TRUE(unseen.empty());
}

TEST(FailFastScope, AnExceptionInterruptsTheBodyAndIsRethrown) {
  run_virtually([] {
    const auto body = [](FailFastScope& tasks) {
      tasks.spawn("thrower", [] { throw std::runtime_error("oh"); });
      return wait_for_ever();
    };
    EXPECT_EQ(message_of<std::runtime_error>([&] { (void)fail_fast_scope(body); }), "oh");
  });
}

TEST(FailFastScope, FollowsItsCallerAndMayBeCancelledWithoutFailing) {
  run_virtually([] {
    const auto waits = [](FailFastScope&) { return wait_for_ever(); };
    EXPECT_EQ(timeout(1s, [&] { return fail_fast_scope(waits); }).error(), Errc::timed_out);
    EXPECT_EQ(spawn([&] { return fail_fast_scope(waits); }).cancel()->error(), Errc::cancelled);
    const Result<int> result = fail_fast_scope([](FailFastScope& tasks) {
      tasks.spawn(wait_for_ever);
      tasks.request_cancel();
      return 7;
    });
    EXPECT_EQ(result, 7);
  });
}

TEST(FailFastScope, ServesCoroutines) {
  weft::run({.workers = 3}, []() -> Co<> {
    const auto body = [](FailFastScope& tasks) -> Co<Result<void>> {
      tasks.spawn([]() -> Co<Result<void>> { co_return broken_pipe(); });
      co_return co_await async_sleep(1h);
    };
    for (int round = 0; round < 100; ++round) {
      const Result<void> result = co_await async_fail_fast_scope(body);
      EXPECT_EQ(result.error(), std::errc::broken_pipe);
    }
  });
}

}  // namespace
}  // namespace weft::testing
