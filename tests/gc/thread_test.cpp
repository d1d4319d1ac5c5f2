#include <weft/core/introspection.hpp>

#include <unistd.h>

#include <array>
#include <memory>

#include "fixture.hpp"
#include "support/await_parked.hpp"

namespace weft::gc::testing {
namespace {

using namespace std::chrono_literals;
using Threads = HeapTest;

TEST_F(Threads, OneThatWaitsOnAWeftPrimitiveDelaysNothing) {
  const auto release = heap.make<Future<int>>(heap);
  on_threads(2, [&](std::size_t index) {
    const Mutator attached(heap);
    if (index == 0) {
      const auto list = make_list(heap, 100);
      EXPECT_EQ(release->wait(), 1);
      EXPECT_TRUE(is_whole_list(list, 100));
    } else {
      weft::testing::await_parked(WaitKind::future);
      EXPECT_EQ(live_after_collection(heap), 101U);
      release->complete(1);
    }
  });
}

TEST_F(Threads, OneWhoseWaitsNeverBlockStillStops) {
  const auto ready = heap.make<Future<int>>(heap);
  ready->complete(1);
  const std::jthread collecting([&] { heap.collect(); });
  while (heap.stats().collections == 0) ASSERT_EQ(ready->wait(), 1);
}

TEST_F(Threads, RegionsAndMutatorsNest) {
  const auto collect_elsewhere = [&] { std::jthread([&] { heap.collect(); }).join(); };
  {
    const BlockingRegion outer;
    {
      const BlockingRegion inner;
    }
    collect_elsewhere();
    Root<Node> made;
    {
      const Mutator callback(heap);
      made = heap.make<Node>();
    }
    EXPECT_FALSE(heap.is_attached());
    collect_elsewhere();
    EXPECT_EQ(live(), 1U);
  }
  EXPECT_TRUE(heap.is_attached());
  EXPECT_EQ(heap.stats().attached_threads, 1U);
}

TEST_F(Threads, AttachExitAndCollectDuringCollections) {
  constexpr std::size_t rounds = 15;
  std::array<std::array<Root<Node>, rounds>, 4> lists;
  std::atomic<std::size_t> finished = 0;
  on_threads(lists.size() + 1, [&](std::size_t index) {
    if (index == lists.size()) {
      for (; finished < lists.size(); std::this_thread::yield()) heap.collect();
      return;
    }
    for (Root<Node>& list : lists[index]) {
      std::jthread([&] {
        const Mutator attached(heap);
        list = make_list(heap, 10);
        if (index % 2 == 0) heap.collect();
      }).join();
    }
    ++finished;
  });
  EXPECT_EQ(live(), lists.size() * rounds * 10);
  for (const auto& some : lists) {
    for (const Root<Node>& list : some) ASSERT_TRUE(is_whole_list(list, 10));
  }
}

TEST_F(Threads, HundredsAttachAtOnce) {
  constexpr std::size_t count = 200;
  const auto release = heap.make<Future<int>>(heap);
  on_threads(count + 1, [&](std::size_t index) {
    if (index < count) {
      const Mutator attached(heap);
      const auto node = heap.make<Node>(nullptr, index);
      EXPECT_EQ(release->wait(), 1);
      EXPECT_EQ(node->value, index);
    } else {
      weft::testing::await_parked(WaitKind::future, count);
      EXPECT_EQ(heap.stats().attached_threads, count + 1);
      EXPECT_EQ(live_after_collection(heap), count + 1);
      release->complete(1);
    }
  });
}

TEST(ThreadsAndHeaps, TwoHeapsCollectAtOnceWithoutDeadlock) {
  std::array<Heap, 2> heaps;
  on_threads(4, [&](std::size_t index) {
    Heap& first = heaps[index % 2];
    Heap& second = heaps[1 - index % 2];
    const Mutator in_first(first);
    const Mutator in_second(second);
    for (int round = 0; round < 100; ++round) {
      const auto here = make_list(first, 5);
      const auto there = make_list(second, 5);
      const std::array copies{here, there};
      first.collect();
      ASSERT_TRUE(is_whole_list(copies[0], 5) && is_whole_list(copies[1], 5));
    }
  });
  for (Heap& heap : heaps) EXPECT_EQ(live_after_collection(heap), 0U);
}

TEST(ThreadsAndHeaps, OneThatNeverStopsIsNamedAndSnapshotsStillAnswer) {
  std::array<int, 2> pipe_ends{};
  ASSERT_EQ(pipe(pipe_ends.data()), 0);
  const int real_stderr = dup(STDERR_FILENO);
  dup2(pipe_ends[1], STDERR_FILENO);

  Heap heap({.stall_report_after = 1ms});
  const Mutator stubborn(heap);
  const auto node = heap.make<Node>();
  std::jthread collecting([&] { heap.collect(); });
  std::string warning(1000, '\0');
  EXPECT_GT(read(pipe_ends[0], warning.data(), warning.size()), 0);
  dup2(real_stderr, STDERR_FILENO);
  for (const int descriptor : {real_stderr, pipe_ends[0], pipe_ends[1]}) close(descriptor);

  const std::string self = describe_thread(this_thread_id());
  EXPECT_TRUE(mentions(warning, "waiting for " + self));
  std::jthread([&] {
    const HeapSnapshot stuck = snapshot_heaps(true).at(0);
    EXPECT_GE(stuck.stopping_for, 1ms);
    EXPECT_EQ(stuck.not_stopped, std::vector{self});
    EXPECT_EQ(Root<Node>(node), node);
  }).join();

  heap.safepoint();
  const HeapSnapshot after = heap.stats();
  EXPECT_EQ(after.collections, 1U);
  EXPECT_GE(after.to_safepoint.max, 1ms);
  EXPECT_TRUE(after.not_stopped.empty());
}

TEST(ThreadsDeathTest, MisusedMutatorsAreNamed) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto outlive_heap = [] {
    auto heap = std::make_unique<Heap>();
    const Mutator attached(*heap);
    heap.reset();
  };
  EXPECT_DEATH(outlive_heap(), "destroyed while thread .* was attached");
  const auto change_thread = [] {
    Heap heap;
    auto attached = std::make_unique<Mutator>(heap);
    std::jthread([&] { attached.reset(); }).join();
  };
  EXPECT_DEATH(change_thread(), "destroyed on another thread");
}

}  // namespace
}  // namespace weft::gc::testing
