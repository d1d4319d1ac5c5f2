// Collected objects in tasks that move between workers.

#include <weft/scheduler.hpp>

#include "fixture.hpp"
#include "scheduler/setups.hpp"

namespace weft::gc::testing {
namespace {

class InTasks : public weft::testing::EverySetup {
 protected:
  void run(const std::function<void()>& body) {
    Config with_heap = config();
    with_heap.plugins = {heap.plugin()};
    Scheduler(std::move(with_heap)).run(body);
  }

  /// Runs `body(index)` as `count` tasks.
  void run_each(std::size_t count, const std::function<void(std::size_t)>& body) {
    run([&] {
      scope([&](Scope& tasks) {
        for (std::size_t index = 0; index < count; ++index) {
          tasks.spawn([&, index] { body(index); });
        }
      });
    });
  }

  Heap heap{{.stress = true, .verify = true}};
};

INSTANTIATE_TEST_SUITE_P(, InTasks, weft::testing::every_setup(),
                         [](const auto& setup) { return std::string(setup.param.name); });

TEST_P(InTasks, RootsStacksAndArenasFollowAFiber) {
  run_each(4, [&](std::size_t) {
    RootStack<Ptr<Node>> stack(heap);
    Scratch scratch(heap);
    Root<Node> list;
    stack.push(nullptr);
    for (std::size_t value = 1; value <= 10; ++value) {
      list = heap.make<Node>(list, value);
      const Ptr<Node> temporary = scratch.make<Node>(stack.pop(), value);
      weft::yield();
      stack.push(temporary);
      scratch.checkpoint(stack);
      weft::yield();
    }
    EXPECT_TRUE(is_whole_list(list, 10));
    EXPECT_TRUE(is_whole_list(stack.top(), 10));
  });
  EXPECT_EQ(live_after_collection(heap), 0U);
  EXPECT_EQ(heap.stats().attached_threads, 0U);
}

Co<Root<Node>> extend(Heap& heap, Root<Future<Ptr<Node>>> tail, std::size_t length) {
  const Result<Ptr<Node>> given = co_await tail->async_wait();
  Root<Node> list = given.value();
  while (list->value < length) {
    list = heap.make<Node>(list, list->value + 1);
    co_await async_yield();
  }
  co_return list;
}

TEST_P(InTasks, RootsLiveInCoroutineFramesAndTaskResults) {
  run([&] {
    const auto tail = heap.make<Future<Ptr<Node>>>(heap);
    std::array<Task<Root<Node>>, 3> tasks;
    for (auto& task : tasks) task = spawn(extend(heap, tail, 10));
    weft::yield();
    tail->complete(make_list(heap, 2));
    for (auto& task : tasks) {
      heap.collect();
      EXPECT_TRUE(is_whole_list(task.join().value(), 10));
    }
  });
  EXPECT_EQ(live_after_collection(heap), 0U);
}

TEST_P(InTasks, ConstructorsAndDestructorsMayChangeWorkers) {
  struct Restless {
    Restless(Heap& on, std::atomic<std::size_t>& count)
        : first(on.make<Node>()), home(on), sum(count) {
      weft::yield();
      first->next = home.make<Node>(nullptr, 1U);
    }
    ~Restless() {
      weft::yield();
      sum += home.make<Node>(nullptr, 1U)->value;
    }
    void trace(Tracer& visit) { visit(first); }

    Ptr<Node> first;
    Heap& home;
    std::atomic<std::size_t>& sum;
  };
  std::atomic<std::size_t> destroyed = 0;
  run_each(4, [&](std::size_t) {
    for (int count = 0; count < 10; ++count) {
      EXPECT_EQ(heap.make<Restless>(heap, destroyed)->first->next->value, 1U);
    }
  });
  heap.collect();
  EXPECT_EQ(destroyed, 40U);
}

TEST_P(InTasks, ParkingEndsABlockingRegion) {
  run_each(4, [&](std::size_t) {
    for (int round = 0; round < 10; ++round) {
      const auto list = make_list(heap, 2);
      const BlockingRegion blocked;
      EXPECT_FALSE(heap.is_attached());
      weft::yield();
      EXPECT_TRUE(heap.is_attached());
      EXPECT_TRUE(is_whole_list(list, 2));
    }
  });
}

TEST_P(InTasks, CancellingAWaiterLeavesTheFuturePending) {
  run([&] {
    const auto future = heap.make<Future<int>>(heap);
    auto waiter = spawn([future] { return future->wait(); });
    weft::testing::yield_until_parked(waiter.id());
    EXPECT_EQ(weft::testing::look_at(waiter.id()).waits.at(0).kind, WaitKind::future);
    waiter.request_cancel();
    EXPECT_EQ(waiter.join().value().error(), Errc::cancelled);
    EXPECT_TRUE(future->complete(1));
  });
  EXPECT_EQ(live_after_collection(heap), 0U);
}

TEST_P(InTasks, BlockingJobsCopyMoveAndDropRootsAndMayAttach) {
  run_each(4, [&](std::size_t) {
    auto job = spawn_blocking([&, list = make_list(heap, 5)]() mutable {
      EXPECT_FALSE(heap.is_attached());
      for (int hop = 0; hop < 100; ++hop) list = Root<Node>(list);
      const Mutator attached(heap);
      return heap.make<Node>(std::exchange(list, nullptr), 6U);
    });
    make_list(heap, 20);
    EXPECT_TRUE(is_whole_list(job.join().value(), 6));
  });
  EXPECT_EQ(live_after_collection(heap), 0U);
}

}  // namespace
}  // namespace weft::gc::testing
