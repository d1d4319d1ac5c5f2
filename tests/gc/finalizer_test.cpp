#include <weft/core/interruption.hpp>

#include <array>
#include <stdexcept>

#include "fixture.hpp"
#include "support/await_parked.hpp"

namespace weft::gc::testing {
namespace {

using Finalizers = HeapTest;

struct BigCounted : Counted {
  using Counted::Counted;
  std::array<char, 10'000> padding{};
};

TEST(FinalizersAndHeaps, EachRunsOnceAtACollectionOrAtTheEnd) {
  std::vector<std::atomic<std::size_t>> destroyed(5000);
  std::vector<Root<Counted>> kept;
  {
    Heap heap({.min_growth = 32 * kib});
    const Mutator attached(heap);
    for (std::size_t index = 0; index < destroyed.size(); ++index) {
      Root<Counted> object = index % 50 < 2 ? heap.make<BigCounted>(destroyed[index])
                                            : heap.make<Counted>(destroyed[index]);
      if (index % 2 == 0) kept.push_back(std::move(object));
    }
    heap.collect();
    for (std::size_t index = 0; index < destroyed.size(); ++index) {
      ASSERT_EQ(destroyed[index], index % 2);
    }
  }
  for (const auto& count : destroyed) ASSERT_EQ(count, 1U);
}

TEST(FinalizersAndHeaps, ObjectsMadeWhileTheHeapIsDestroyedAreDestroyedToo) {
  std::atomic<std::size_t> destroyed = 0;
  Root<Counted> late;
  {
    Heap heap({.stress = true, .verify = true});
    const Mutator attached(heap);
    heap.make<Finalized>(
        [&] { heap.make<Finalized>([&] { late = heap.make<Counted>(destroyed); }); });
  }
  EXPECT_EQ(destroyed, 1U);
}

TEST_F(Finalizers, OneThatBlocksHoldsUpNoCollection) {
  const auto release = heap.make<Future<int>>(heap);
  std::atomic<std::size_t> runs = 0;
  std::atomic<std::size_t> neighbours = 0;
  Root<Finalized> neighbour = heap.make<Finalized>([&] { ++neighbours; });
  heap.make<Finalized>([&] {
    ++runs;
    EXPECT_EQ(release->wait(), 1);
  });
  on_threads(2, [&](std::size_t index) {
    if (index == 0) return heap.collect();
    weft::testing::await_parked(WaitKind::future);
    neighbour.reset();
    const Mutator attached(heap);
    for (int round = 0; round < 3; ++round) {
      const auto list = make_list(heap, 100);
      EXPECT_EQ(live_after_collection(heap), 101U);
    }
    release->complete(1);
  });
  EXPECT_EQ(runs, 1U);
  EXPECT_EQ(neighbours, 1U);
}

TEST_F(Finalizers, MayAllocateAndCollectWithoutNesting) {
  int depth = 0;
  int deepest = 0;
  std::size_t runs = 0;
  std::vector<Root<Finalized>> all;
  all.reserve(2000);
  for (int count = 0; count < 2000; ++count) {
    all.push_back(heap.make<Finalized>([&] {
      deepest = std::max(deepest, ++depth);
      const auto list = make_list(heap, 10);
      if (++runs % 100 == 0) heap.collect();
      EXPECT_TRUE(is_whole_list(list, 10));
      --depth;
    }));
  }
  all.clear();
  heap.collect();
  EXPECT_EQ(runs, 2000U);
  EXPECT_EQ(deepest, 1);
}

TEST_F(Finalizers, AnExceptionIsReportedAndTheRestStillRun) {
  int runs = 0;
  for (int count = 0; count < 3; ++count) {
    heap.make<Finalized>([&] {
      if (++runs == 2) throw std::runtime_error("bad\x1b");
    });
  }
  ::testing::internal::CaptureStderr();
  heap.collect();
  heap.collect();
  EXPECT_TRUE(mentions(::testing::internal::GetCapturedStderr(), "Finalized threw: bad\\x1"));
  EXPECT_EQ(runs, 3);
}

TEST_F(Finalizers, DoNotInheritTheCallersDeadline) {
  TimePoint seen{};
  heap.make<Finalized>([&] { seen = current_deadline(); });
  const Deadline limit(std::chrono::seconds(1));
  heap.collect();
  EXPECT_EQ(seen, never);
}

TEST(FinalizersAndHeaps, KeepUpWithManyThreads) {
  constexpr std::size_t each = scaled(500'000);
  std::atomic<std::size_t> destroyed = 0;
  Heap heap({.limit = 4 * mib, .min_growth = 64 * kib});
  on_threads(4, [&](std::size_t) {
    const Mutator attached(heap);
    for (std::size_t count = 0; count < each; ++count) heap.make<Counted>(destroyed);
  });
  heap.collect();
  EXPECT_EQ(destroyed, 4 * each);
}

}  // namespace
}  // namespace weft::gc::testing
