#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Coroutines);

Co<int> after_permit(Parker& gate, int value) {
  const Result<void> woken = co_await gate.async_park();
  co_return woken ? value : -1;
}

Co<long> depth_of(long levels) {
  if (levels == 0) {
    co_await async_yield();
    co_return 0;
  }
  co_return 1 + co_await depth_of(levels - 1);
}

Co<> throw_after_yield() {
  co_await async_yield();
  throw std::runtime_error("deep down");
}

TEST_P(Coroutines, JoinFibersAndAreJoinedByThem) {
  run([] {
    Parker gate;
    auto outer = spawn([&]() -> Co<int> {
      auto fiber = spawn([&] { return spawn(after_permit(gate, 20)).join().value(); });
      co_return 1 + (co_await fiber.async_join()).value();
    });
    gate.unpark();
    EXPECT_EQ(outer.join().value(), 21);
  });
}

TEST_P(Coroutines, ADeepChainTakesConstantStack) {
  const long levels = sanitized ? 50'000 : 1'000'000;
  Config settings = config();
  settings.stack_size = 128 << 10;
  EXPECT_EQ(Scheduler(settings).run(depth_of(levels)), levels);
}

TEST_P(Coroutines, ExceptionsGoToTheAwaiterAndThenTheJoiner) {
  run([] {
    auto task = spawn([]() -> Co<> {
      bool caught = false;
      try {
        co_await throw_after_yield();
      } catch (const std::runtime_error&) {
        caught = true;
      }
      EXPECT_TRUE(caught);
      co_await throw_after_yield();
    });
    EXPECT_CONTAINS(task.join().error().message(), "deep down");
  });
}

TEST_P(Coroutines, ABlockingCallParksOneAndFreesTheWorker) {
  run([] {
    Parker ping;
    Parker pong;
    auto task = spawn([&]() -> Co<int> {
      int rounds = 0;
      for (; rounds < 100; ++rounds) {
        EXPECT_TRUE(rounds % 2 == 0 ? ping.park() : Result<void>());
        if (rounds % 2 == 1) std::ignore = co_await ping.async_park();
        pong.unpark();
      }
      co_return rounds;
    });
    for (int round = 0; round < 100; ++round) {
      ping.unpark();
      EXPECT_TRUE(pong.park());
    }
    EXPECT_EQ(task.join().value(), 100);
  });
}

TEST_P(Coroutines, CanBeCancelled) {
  run([] {
    Parker gate;
    auto task = spawn([&]() -> Co<int> {
      auto child = spawn(after_permit(gate, 1));
      co_return (co_await child.async_join()).value();
    });
    yield_until_parked(task.id());
    EXPECT_EQ(task.cancel().value(), -1);
  });
}

TEST_P(Coroutines, SelectOverFixedAndRunTimeArms) {
  run([] {
    std::array<Parker, 3> gates;
    auto task = spawn([&]() -> Co<std::size_t> {
      const auto first = co_await async_select(gates[0].async_park(), gates[1].async_park());
      gates[2].unpark();
      std::array arms{gates[0].async_park(), gates[1].async_park(), gates[2].async_park()};
      SelectSet set;
      for (auto& arm : arms) set.add(arm);
      const Result<Selected> second = co_await set.async_wait();
      co_return 10 * first.index() + second.value().index;
    });
    yield_until_parked(task.id());
    gates[1].unpark();
    EXPECT_EQ(task.join().value(), 12U);
  });
}

Co<int> hold(std::shared_ptr<int> token) { co_return *token; }  // NOLINT(performance-*): the point

TEST(Coroutine, ArgumentsDieWithTheTaskOrWithAnUnstartedCoroutine) {
  const auto token = std::make_shared<int>(4);
  std::ignore = hold(token);
  EXPECT_EQ(token.use_count(), 1);
  Scheduler(one_thread()).run([&] {
    auto task = spawn(hold(token));
    yield();
    EXPECT_EQ(token.use_count(), 1);
    EXPECT_EQ(task.join().value(), 4);
  });
}

template <class T>
Co<T> give(T value, std::shared_ptr<void> /*dies_last*/ = {}) {
  co_return value;
}

TEST(Coroutine, ASmallResultSurvivesAWaitWhileItsFrameIsDestroyed) {
  Scheduler(one_thread()).run([] {
    Parker gate;
    auto task = spawn(give(-2.5, {nullptr, [&](void*) { std::ignore = gate.park(); }}));
    yield_until_parked(task.id());
    EXPECT_TRUE(look_at(task.id(), true).await_chain.empty());
    gate.unpark();
    EXPECT_EQ(task.join().value(), -2.5);
    EXPECT_EQ(spawn(give(&gate)).join().value(), &gate);
    EXPECT_EQ(spawn(give(Priority::high)).join().value(), Priority::high);
  });
}

TEST(Coroutine, ALambdasCapturesOutliveItsEnsureHooks) {
  Scheduler(one_thread()).run([] {
    for (const bool throws : {false, true}) {
      auto capture = std::make_shared<int>();
      const std::weak_ptr<int> watched = capture;
      bool was_alive = false;
      auto task = spawn([&, kept = std::move(capture)]() -> Co<int> {
        ensure([&watched, &was_alive] {
          yield();
          was_alive = !watched.expired();
        });
        if (throws) throw std::runtime_error("failed");
        co_return 7;
      });
      EXPECT_EQ(task.join().value_or(0), throws ? 0 : 7);
      EXPECT_TRUE(was_alive);
      EXPECT_TRUE(watched.expired());
    }
  });
}

TEST(Coroutine, ASecondAwaitIsAnError) {
  const auto twice = []() -> Co<> {
    std::array once{depth_of(1)};
    for (int round = 0; round < 2; ++round) co_await std::move(once.at(0));
  };
  EXPECT_CONTAINS(message_of<std::logic_error>([&] { Scheduler(one_thread()).run(twice); }),
                  "has been awaited");
}

TEST(Coroutine, AnErrorInAWaitIsThrownAtItsAwait) {
  const auto wait_with_deadline = []() -> Co<> {
    Parker gate;
    const Deadline limit(1h);
    std::ignore = co_await gate.async_park();
  };
  EXPECT_THROW(Scheduler(one_thread()).run(wait_with_deadline), std::logic_error);
}

}  // namespace
}  // namespace weft::testing
