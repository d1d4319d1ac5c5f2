#include <weft/core/introspection.hpp>
#include <weft/core/trace.hpp>

#include <algorithm>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using Statistics = HeapTest;

TEST_F(Statistics, BytesAddUp) {
  const auto list = make_list(heap, 1000);
  make_list(heap, 500);
  EXPECT_EQ(heap.stats().allocated_bytes, 1500 * sizeof(Node));
  on_threads(1, [&](std::size_t) {
    const Mutator attached(heap);
    heap.make_array<char>(mib);
  });
  EXPECT_GT(heap.stats().committed_bytes, mib);
  heap.collect();
  const HeapSnapshot stats = heap.stats();
  EXPECT_EQ(stats.live_bytes, 1000 * sizeof(Node));
  EXPECT_EQ(stats.allocated_bytes - stats.freed_bytes, stats.live_bytes);
  EXPECT_EQ(stats.recent.back().freed_bytes, stats.freed_bytes);
  EXPECT_EQ(stats.committed_bytes, 32 * kib);
}

TEST_F(Statistics, PercentilesAgreeWithTheRecords) {
  EXPECT_EQ(heap.stats().pause.p99, Duration::zero());
  Root<Node> list;
  for (std::size_t round = 0; round < 60; ++round) {
    list = make_list(heap, 20 * round);
    heap.collect();
  }
  const HeapSnapshot stats = heap.stats();
  EXPECT_EQ(stats.collections_by_request, 60U);
  const auto check = [&](const PausePercentiles& reported, auto time_of) {
    std::vector<Duration> times(stats.recent.size());
    std::ranges::transform(stats.recent, times.begin(), time_of);
    std::ranges::sort(times);
    EXPECT_EQ(reported.max, times.back());
    for (const auto& [estimate, exact] : {std::pair(reported.p50, times[29]),
                                          {reported.p90, times[53]},
                                          {reported.p99, times[59]}}) {
      EXPECT_GE(estimate, exact);
      EXPECT_LE(estimate, exact + exact / 16 + Duration(1));
    }
  };
  const auto whole = [](const CollectionRecord& r) { return r.to_safepoint + r.mark + r.sweep; };
  check(stats.pause, whole);
  check(stats.to_safepoint, &CollectionRecord::to_safepoint);
  check(stats.mark, &CollectionRecord::mark);
  check(stats.sweep, &CollectionRecord::sweep);

  std::int64_t counted = 0;
  for (const PauseBucket& bucket : stats.pause_histogram) {
    counted += static_cast<std::int64_t>(bucket.count);
    EXPECT_EQ(counted, std::ranges::count_if(stats.recent, [&](const CollectionRecord& record) {
                return whole(record) <= bucket.up_to;
              }));
  }
  EXPECT_EQ(counted, 60);
}

TEST_F(Statistics, TheCensusNamesTypesLargestFirst) {
  const auto list = make_list(heap, 10);
  const auto tree = make_tree(heap, 4);
  const std::array strings{heap.make_string("a"), heap.make_string(std::string(20'000, 'b'))};
  heap.make<int>();
  heap.collect();
  const std::vector<TypeCensus> census = heap.census();
  ASSERT_EQ(census.size(), 3U);
  EXPECT_EQ(census[0].type, "weft::gc::String");
  EXPECT_EQ(census[0].objects, 2U);
  EXPECT_EQ(census[1].type, "weft::gc::testing::Branch");
  EXPECT_EQ(census[1].bytes, 31 * sizeof(Branch));
  EXPECT_EQ(census[2].objects, 10U);
}

TEST_F(Statistics, EachHeapIsPublishedWhileItLives) {
  const auto node = heap.make<Node>();
  heap.collect();
  {
    const Heap other;
    const std::vector<HeapSnapshot> both = snapshot_heaps();
    ASSERT_EQ(both.size(), 2U);
    EXPECT_NE(both[0].id, both[1].id);
    EXPECT_TRUE(both[0].census.empty());
  }
  ASSERT_EQ(snapshot_heaps().size(), 1U);
  EXPECT_EQ(snapshot_heaps(true)[0].census.size(), 1U);
}

TEST_F(Statistics, EachStoppedThreadTracesItsPause) {
  struct Counter final : TraceSink {
    std::atomic<int> begun = 0;
    std::atomic<int> ended = 0;
    void record(const TraceEvent& event) noexcept override {
      if (event.subject == 1) ++(event.kind == TraceEvent::Kind::pause_begin ? begun : ended);
    }
  } counter;
  ASSERT_TRUE(start_tracing(counter));
  std::jthread collecting([&] { heap.collect(); });
  // Holds the pause open, or it could be over before this thread has to wait for it.
  const RootSource slow(heap, [&](Tracer&) { spin_until([&] { return counter.begun == 2; }); });
  spin_until([&] { return heap.stats().stopping_for > Duration::zero(); });
  heap.safepoint();
  collecting.join();
  stop_tracing();
  EXPECT_EQ(counter.begun, 2);
  EXPECT_EQ(counter.ended, 2);
}

}  // namespace
}  // namespace weft::gc::testing
