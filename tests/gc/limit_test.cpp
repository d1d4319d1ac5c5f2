#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <new>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

/// Lengthens the list until the heap refuses.
std::size_t fill_heap(Heap& heap, Root<Node>& list) {
  std::size_t length = 0;
  try {
    for (;; ++length) list = heap.make<Node>(list, length + 1);
  } catch (const std::bad_alloc&) {
    return length;
  }
}

TEST(Limit, OneFullCollectionThenBadAllocAndUsableAfterwards) {
  Heap heap({.limit = mib});
  const Mutator attached(heap);
  Root<Node> list;
  EXPECT_EQ(fill_heap(heap, list), mib / sizeof(Node));
  EXPECT_EQ(heap.stats().collections, 1U);
  EXPECT_EQ(heap.stats().collections_by_limit, 1U);
  EXPECT_TRUE(is_whole_list(list, mib / sizeof(Node)));
  EXPECT_THROW(heap.make_array<char>(100 * kib), std::bad_alloc);
  EXPECT_EQ(heap.stats().collections, 2U);

  list.reset();
  EXPECT_EQ(heap.make_array<char>(900 * kib)->size(), 900 * kib);
  EXPECT_LE(heap.stats().committed_bytes, mib);
  EXPECT_EQ(fill_heap(heap, list), mib / sizeof(Node));
}

TEST(Limit, ANearlyFullHeapRefusesRatherThanThrashes) {
  Heap heap({.limit = mib});
  const Mutator attached(heap);
  const auto list = make_list(heap, mib / sizeof(Node) - 10);
  const auto churn = [&] {
    for (int count = 0; count < 1000; ++count) heap.make<Node>();
  };
  EXPECT_THROW(churn(), std::bad_alloc);
  EXPECT_EQ(heap.stats().collections, 1U);
}

TEST(Limit, GarbageNeverCausesARefusal) {
  std::atomic<std::size_t> destroyed = 0;
  Heap heap({.limit = 2 * mib});
  on_threads(4, [&](std::size_t) {
    const Mutator attached(heap);
    for (std::size_t round = 0; round < 100 + scaled(2000); ++round) {
      make_list(heap, 100);
      heap.make<Counted>(destroyed);
      heap.make_array<char>(100 * kib);
    }
  });
  EXPECT_GT(heap.stats().collections_by_limit, 10U);
}

TEST(Limit, AFragmentedHeapUsesItsGaps) {
  Heap heap({.limit = mib});
  const Mutator attached(heap);
  std::vector<Root<Node>> nodes(mib / sizeof(Node));
  for (Root<Node>& node : nodes) node = heap.make<Node>();
  for (std::size_t index = 0; index < nodes.size(); index += 2) nodes[index].reset();
  EXPECT_THROW(heap.make<Branch>(), std::bad_alloc);  // every chunk is taken by the other type
  Root<Node> list;
  EXPECT_EQ(fill_heap(heap, list), nodes.size() / 2);
}

TEST(Limit, DestructorsMayAllocateWhenTheirObjectsFillTheHeap) {
  std::size_t runs = 0;
  constexpr std::size_t count = 30'000;
  Heap heap({.limit = 256 * kib});
  const Mutator attached(heap);
  for (std::size_t made = 0; made < count; ++made) {
    heap.make<Finalized>([&] { runs += heap.make<Node>(nullptr, 1U)->value; });
  }
  heap.collect();
  EXPECT_EQ(runs, count);
}

TEST(Growth, CollectionsAreSpacedByTheLiveSize) {
  const auto collections_for = [](std::size_t percent) {
    Heap heap({.growth_percent = percent, .min_growth = 64 * kib});
    const Mutator attached(heap);
    const auto kept = heap.make_array<char>(4 * mib);
    heap.collect();
    const std::uint64_t before = heap.stats().collections_by_growth;
    for (int count = 0; count < 42 * 256; ++count) heap.make_array<char>(4000);
    EXPECT_LT(heap.stats().committed_bytes, 4 * mib * (110 + percent) / 100);
    return heap.stats().collections_by_growth - before;
  };
  EXPECT_EQ(collections_for(100), 10U);
  EXPECT_EQ(collections_for(200), 5U);
}

TEST(Growth, EmptyChunksGoBackToTheSystem) {
  Heap heap({.min_growth = 256 * kib});
  const Mutator attached(heap);
  std::vector<Root<Array<char>>> arrays(8000);
  for (auto& array : arrays) array = heap.make_array<char>(4088);
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  const auto address = reinterpret_cast<std::uintptr_t>(arrays[4000].get()) / page * page;
  const auto is_resident = [&] {
    unsigned char state = 0;
    return mincore(reinterpret_cast<void*>(address), page, &state) == 0 && (state & 1) != 0;
  };
  EXPECT_GT(heap.stats().committed_bytes, 30 * mib);
  EXPECT_TRUE(is_resident());
  arrays.clear();
  heap.collect();
  EXPECT_LT(heap.stats().committed_bytes, mib);
  EXPECT_FALSE(is_resident());
  EXPECT_TRUE(is_whole_list(make_list(heap, 100'000), 100'000));
}

TEST(Growth, DeadLargeObjectsAreFreedAsOthersAreMade) {
  Heap heap({.limit = 3 * mib, .min_growth = 2 * mib});
  const Mutator attached(heap);
  const auto until_a_collection = [&] {
    const std::uint64_t before = heap.stats().collections;
    while (heap.stats().collections == before) heap.make_array<char>(20'000);
  };
  for (int cycle = 0; cycle < 5; ++cycle) {
    until_a_collection();
    EXPECT_LE(heap.stats().committed_bytes, 2 * mib + 40 * kib);
  }
  const auto list = make_list(heap, 3 * mib / 2 / sizeof(Node));
  EXPECT_LE(heap.stats().committed_bytes, 3 * mib);
  until_a_collection();
  heap.collect();
  EXPECT_EQ(heap.stats().committed_bytes, 3 * mib / 2);
}

TEST(ExternalBytes, TriggerCollectionsAndStayBounded) {
  Heap heap;
  const Mutator attached(heap);
  std::uint64_t most = 0;
  for (int count = 0; count < 1000; ++count) {
    heap.make<ExternalMemory>(heap, mib);
    most = std::max(most, heap.stats().external_bytes);
  }
  EXPECT_EQ(most, 8 * mib);
  heap.collect();
  EXPECT_EQ(heap.stats().external_bytes, 0U);
}

TEST(ExternalBytes, CountTowardsTheLimit) {
  Heap heap({.limit = mib});
  const Mutator attached(heap);
  const auto node = heap.make<Node>();
  ExternalMemory declared(heap, 2 * mib);
  EXPECT_THROW(heap.make<Node>(), std::bad_alloc);
  EXPECT_THROW(heap.make<Node>(), std::bad_alloc);
  EXPECT_THROW(declared.resize(static_cast<std::size_t>(-1)), std::length_error);
  declared = ExternalMemory(heap, kib);
  EXPECT_EQ(heap.stats().external_bytes, kib);
  EXPECT_NE(heap.make<Node>(), nullptr);
}

struct Buffer {
  Buffer(Heap& heap, std::size_t bytes, std::function<void()> on_destroy)
      : declared(heap, bytes), finalized(std::move(on_destroy)) {}
  ExternalMemory declared;
  Finalized finalized;
};

TEST(ExternalBytes, ADestructorMayAllocateWhileItsGarbageIsOverTheLimit) {
  Heap heap({.limit = mib});
  const Mutator attached(heap);
  std::size_t made = 0;
  heap.make<Buffer>(heap, 2 * mib, [&] {
    made = heap.make<Node>(nullptr, 1U)->value + heap.make_array<char>(20'000)->size();
  });
  heap.collect();
  EXPECT_EQ(made, 20'001U);
}

TEST(ExternalBytes, AnAllocationWaitsForADestructorOnAnotherThread) {
  Heap heap({.limit = mib});
  const Mutator attached(heap);
  std::latch destroying(1);
  heap.make<Buffer>(heap, 2 * mib, [&] {
    destroying.count_down();
    spin_until([&] {
      heap.safepoint();
      return heap.stats().collections > 1;
    });
    heap.collect();  // which needs the other thread to be waiting, or to have given up
  });
  on_threads(2, [&](std::size_t index) {
    if (index == 0) return heap.collect();
    destroying.wait();
    const Mutator also(heap);
    EXPECT_NO_THROW(heap.make<Node>());
  });
}

TEST(ExternalBytes, GarbageOnManyThreadsNeverCausesARefusal) {
  Heap heap({.limit = 16 * mib, .min_growth = 64 * mib});
  on_threads(4, [&](std::size_t) {
    const Mutator attached(heap);
    for (std::size_t round = 0; round < 200 + scaled(2000); ++round) {
      ASSERT_NO_THROW(heap.make<ExternalMemory>(heap, mib));
    }
  });
  EXPECT_GT(heap.stats().collections_by_limit, 10U);
}

TEST(Options, ComeFromTheEnvironmentUnlessGiven) {
  setenv("WEFT_GC_LIMIT", " 3 MiB", 1);
  EXPECT_EQ(Heap().stats().limit_bytes, 3 * mib);
  EXPECT_EQ(Heap({.limit = mib}).stats().limit_bytes, mib);
  setenv("WEFT_GC_LIMIT", "plenty", 1);
  EXPECT_TRUE(mentions(message_of<std::invalid_argument>([] { Heap(); }), "WEFT_GC_LIMIT"));
  unsetenv("WEFT_GC_LIMIT");
  EXPECT_TRUE(mentions(message_of<std::invalid_argument>([] { Heap({.markers = 0}); }), "markers"));
  EXPECT_THROW(Heap({.stall_report_after = Duration(-1)}), std::invalid_argument);
  const auto memory = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  EXPECT_LT(Heap().stats().limit_bytes, memory);
}

}  // namespace
}  // namespace weft::gc::testing
