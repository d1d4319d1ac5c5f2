#include <weft/core/select.hpp>

#include <stdexcept>
#include <string>

#include "fixture.hpp"
#include "support/await_parked.hpp"

namespace weft::gc::testing {
namespace {

using Futures = StressedHeapTest;
using NodeFuture = Future<Ptr<Node>, Ptr<String>>;

TEST_F(Futures, StayAliveWhilePendingAndNoLonger) {
  NodeFuture* future = heap.make<NodeFuture>(heap).get();
  EXPECT_EQ(live(), 1U);
  EXPECT_EQ(future->state(), FutureState::pending);
  EXPECT_TRUE(future->cancel());
  EXPECT_EQ(live(), 0U);
}

TEST_F(Futures, TheValueAndTheErrorAreTraced) {
  const auto good = heap.make<NodeFuture>(heap);
  const auto bad = heap.make<NodeFuture>(heap);
  EXPECT_TRUE(mentions(message_of<std::logic_error>([&] { good->value(); }), "is pending"));
  EXPECT_TRUE(good->complete(make_list(heap, 3)));
  EXPECT_TRUE(bad->fail(heap.make_string("why")));
  EXPECT_FALSE(good->fail(nullptr) || good->cancel() || bad->complete(nullptr));
  EXPECT_EQ(live(), 6U);
  EXPECT_TRUE(is_whole_list(good->wait().value(), 3));
  EXPECT_EQ(bad->wait().error(), Errc::failed);
  EXPECT_EQ(*bad->error(), "why");
  EXPECT_THROW(bad->value(), std::logic_error);
}

TEST_F(Futures, OnlyTheMatchingCallbacksRunInOrderWithTheirCaptures) {
  std::string log;
  const auto listen = [&](NodeFuture& future, std::size_t number) {
    const auto note = [&](const char* what, Ptr<Node> capture) {
      heap.make<Node>();
      log += what + std::to_string(capture->value);
    };
    const auto capture = heap.make<Node>(nullptr, number);
    future.on_complete([=](Ptr<Node>, Ptr<Node> held) { note("done", held); }, capture);
    future.on_failure([=](Ptr<String> why, Ptr<Node> held) { note(why->c_str(), held); }, capture);
    future.on_cancel([=](Ptr<Node> held) { note("cancel", held); }, capture);
  };
  const auto check = [&](const std::string& expected, auto settle) {
    log.clear();
    const auto future = heap.make<NodeFuture>(heap);
    listen(*future, 1);
    listen(*future, 2);
    settle(*future);
    listen(*future, 3);
    EXPECT_EQ(log, expected);
    EXPECT_LE(live(), 2U);
  };
  check("done1done2done3", [&](NodeFuture& future) { future.complete(heap.make<Node>()); });
  check("bad1bad2bad3", [&](NodeFuture& future) { future.fail(heap.make_string("bad")); });
  check("cancel1cancel2cancel3", [&](NodeFuture& future) { future.cancel(); });
}

TEST_F(Futures, AValueOrCallbackMayReferBackToItsFuture) {
  struct Loop {
    Ptr<Future<Loop>> future;
    void trace(Tracer& visit) { visit(future); }
  };
  Root<Future<Loop>> future = heap.make<Future<Loop>>(heap);
  future->on_cancel([](Ptr<Future<Loop>>) {}, future);
  future->complete({future});
  future.reset();
  EXPECT_EQ(live(), 0U);
}

TEST_F(Futures, ACallbacksExceptionIsReportedAndTheRestRun) {
  const auto future = heap.make<Future<int>>(heap);
  int seen = 0;
  future->on_complete([](int) { throw std::runtime_error("oops"); });
  future->on_complete([&](int value) { seen = value; });
  ::testing::internal::CaptureStderr();
  future->complete(5);
  EXPECT_TRUE(mentions(::testing::internal::GetCapturedStderr(), "oops"));
  EXPECT_EQ(seen, 5);
}

TEST_F(Futures, CanBeSelectedAndTimedOut) {
  const auto slow = heap.make<Future<int>>(heap);
  const auto quick = heap.make<Future<int>>(heap);
  EXPECT_EQ(wait_for(slow->async_wait(), std::chrono::milliseconds(1)).error(), Errc::timed_out);
  const std::jthread unattached([&] {
    weft::testing::await_parked(WaitKind::future);
    quick->complete(2);
  });
  EXPECT_EQ(std::get<1>(select(slow->async_wait(), quick->async_wait())), 2);
  slow->cancel();
  EXPECT_EQ(slow->wait().error(), Errc::cancelled);
}

TEST_F(Futures, RacingSettlersHaveOneWinnerAndCallbacksRunOnce) {
  constexpr std::size_t count = 50 + scaled(150);
  std::vector<Root<Future<int>>> futures(count);
  std::atomic<std::size_t> calls = 0;
  std::atomic<std::size_t> wins = 0;
  const auto listen = [&](Future<int>& future) {
    future.on_complete([&](int) { calls += heap.make<Node>(nullptr, 1U)->value; });
    future.on_cancel([&] { ++calls; });
  };
  for (auto& future : futures) listen(*(future = heap.make<Future<int>>(heap)));
  on_threads(4, [&](std::size_t role) {
    for (const auto& future : futures) {
      if (role == 0) wins += future->complete(1) ? 1 : 0;
      if (role == 1) wins += future->cancel() ? 1 : 0;
      if (role == 2) {
        const bool has_value = future->wait().has_value();
        EXPECT_EQ(has_value, future->state() == FutureState::completed);
      }
      if (role == 3) {
        const Mutator attached(heap);
        listen(*future);
      }
    }
  });
  EXPECT_EQ(wins, count);
  EXPECT_EQ(calls, 2 * count);
}

/// Stands for a waiter that gets the processor the moment it is woken.
struct PromptWaiter final : weft::detail::Waiter {
  void park() noexcept override {}
  void resume() noexcept override { on_resume(); }
  bool check_in() noexcept override { return false; }
  void give_way() noexcept override {}
  bool identify(TaskSnapshot& /*out*/) const override { return false; }
  std::function<void()> on_resume;
};

TEST(FuturesAndHeaps, AWaiterMayDestroyTheHeapAsSoonAsItIsWoken) {
  auto heap = std::make_unique<Heap>();
  Future<int>* future = nullptr;
  {
    const Mutator attached(*heap);
    future = heap->make<Future<int>>(*heap).get();
  }
  auto wait = future->async_wait();
  weft::detail::Waiting waiting(wait);
  PromptWaiter waiter;
  waiter.on_resume = [&] { heap.reset(); };
  ASSERT_FALSE(waiting.advance(waiter));
  ASSERT_TRUE(waiting.commit_park(waiter));
  EXPECT_TRUE(future->complete(1));
  EXPECT_EQ(heap, nullptr);
}

TEST_F(Futures, CallbacksDoNotInheritTheSettlersDeadline) {
  const auto future = heap.make<NodeFuture>(heap);
  TimePoint seen{};
  future->on_cancel([&] { seen = current_deadline(); });
  const Deadline passed(TimePoint{});
  EXPECT_TRUE(future->cancel());
  EXPECT_EQ(seen, never);
}

}  // namespace
}  // namespace weft::gc::testing
