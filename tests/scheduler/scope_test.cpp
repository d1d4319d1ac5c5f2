#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Scopes);

TEST_P(Scopes, WaitForChildrenAndTheirChildren) {
  run([] {
    std::atomic<int> finished = 0;
    const int value = scope([&](Scope& tasks) {
      for (int index = 0; index < 50; ++index) {
        tasks.spawn([&] {
          yield();
          tasks.spawn("grandchild", [&]() -> Co<> {
            co_await async_yield();
            ++finished;
          });
        });
      }
      return 9;
    });
    EXPECT_EQ(finished, 50);
    EXPECT_EQ(value, 9);
  });
}

TEST_P(Scopes, TheFirstFailureCancelsTheSiblingsAndIsRethrown) {
  std::vector<std::string> reported;
  Config settings = config();
  settings.on_unhandled = [&](const JoinError& error) { reported.push_back(error.message()); };
  Scheduler(settings).run([] {
    const auto failing = [](Scope& tasks) {
      tasks.spawn([] {
        wait_for_ever().error() == Errc::cancelled ? throw std::range_error("second") : 0;
      });
      tasks.spawn([] { throw std::system_error(wait_for_ever().error()); });
      tasks.spawn([] { throw std::runtime_error("first"); });
    };
    EXPECT_EQ(message_of<std::runtime_error>([&] { scope(failing); }), "first");
    EXPECT_FALSE(cancelled());
  });
  ASSERT_EQ(reported.size(), 1U) << "the sibling that only reported its cancellation is not news";
  EXPECT_CONTAINS(reported[0], "second");
}

TEST_P(Scopes, TheBodysExceptionCancelsAndWaitsToo) {
  run([] {
    bool child_ended = false;
    const auto failing = [&](Scope& tasks) {
      tasks.spawn([&] { child_ended = !wait_for_ever(); });
      throw std::runtime_error("body");
    };
    EXPECT_EQ(message_of<std::runtime_error>([&] { scope(failing); }), "body");
    EXPECT_TRUE(child_ended);
  });
}

void nest_scopes(int depth, Parker& at_bottom) {
  if (depth == 0) {
    at_bottom.unpark();
    EXPECT_EQ(wait_for_ever().error(), Errc::cancelled);
    return;
  }
  scope([&](Scope& tasks) { tasks.spawn([&] { nest_scopes(depth - 1, at_bottom); }); });
}

TEST_P(Scopes, CancellationFlowsAllTheWayDown) {
  run([] {
    Parker at_bottom;
    auto top = spawn([&] { nest_scopes(sanitized ? 40 : 5000, at_bottom); });
    EXPECT_TRUE(at_bottom.park());
    EXPECT_TRUE(top.cancel());
  });
}

TEST_P(Scopes, CancellationReachesChildrenWhileTheOwnerIsShieldedAndThoseSpawnedLater) {
  run([] {
    Parker child_ended;
    auto owner = spawn([&] {
      scope([&](Scope& tasks) {
        tasks.spawn([&] { wait_for_ever() ? void() : child_ended.unpark(); });
        EXPECT_TRUE(wait_shielded(child_ended.async_park()));
        tasks.spawn([] { EXPECT_TRUE(cancelled()); });
      });
    });
    yield();
    EXPECT_TRUE(owner.cancel());
  });
}

TEST_P(Scopes, OneOpenedBehindAShieldIsNotCancelled) {
  run([] {
    Parker gate;
    auto owner = spawn([&] {
      const Shield shield;
      scope([&](Scope& tasks) { tasks.spawn([&] { EXPECT_TRUE(gate.park()); }); });
    });
    yield_until_parked(owner.id());
    owner.request_cancel();
    gate.unpark();
    EXPECT_TRUE(owner.join());
  });
}

TEST_P(Scopes, TheDeadlineFlowsToChildrenButNotToPlainSpawns) {
  run([] {
    const TimePoint end = Clock::now() + 1h;
    Task<TimePoint> unscoped;
    {
      const Deadline limit(end);
      unscoped = spawn([] { return current_deadline(); });
      scope([&](Scope& tasks) { tasks.spawn([&] { EXPECT_EQ(current_deadline(), end); }); });
    }
    EXPECT_EQ(unscoped.join().value(), never);
  });
}

TEST_P(Scopes, ACoroutineOpensOne) {
  std::atomic<int> stopped = 0;
  const auto body = [&](Scope& tasks) -> Co<> {
    for (int index = 0; index < 10; ++index)
      tasks.spawn([&] { stopped += wait_for_ever() ? 0 : 1; });
    co_await async_yield();
    tasks.request_cancel();
  };
  Scheduler(config()).run([&]() -> Co<> {
    co_await async_scope(body);
    EXPECT_EQ(stopped, 10);
  });
}

// The scope holds the first failure too, so only a later one shows for certain who lets go last.
TEST(Scope, AChildLetsGoOfItsExceptionBeforeTheScopeCanReturn) {
  struct Witness {
    std::size_t* children_left;
    TaskId parent;
    ~Witness() {
      const TaskSnapshot waiting = look_at(parent);
      *children_left = waiting.waits.empty() ? 0 : waiting.waits.front().blockers.size();
    }
  };
  std::size_t children_left = 0;
  Config settings = one_thread();
  settings.on_unhandled = [](const auto&...) {};
  Scheduler(settings).run([&] {
    const TaskId parent = this_task_id();
    const auto fail_twice = [&](Scope& tasks) {
      tasks.spawn([&] {
        (void)wait_for_ever();
        throw Witness{&children_left, parent};
      });
      tasks.spawn([] { throw std::runtime_error("first"); });
    };
    EXPECT_EQ(message_of<std::runtime_error>([&] { scope(fail_twice); }), "first");
  });
  EXPECT_EQ(children_left, 1U);
}

TEST(Scope, OutsideATaskIsAnError) {
  EXPECT_CONTAINS(message_of<std::logic_error>([] { scope([](Scope&) {}); }), "outside a task");
}

}  // namespace
}  // namespace weft::testing
