// How workers, and threads that use a scheduler, take part in a collection.

#include <weft/scheduler.hpp>

#include <semaphore>

#include "fixture.hpp"
#include "scheduler/setups.hpp"

namespace weft::gc::testing {
namespace {

TEST(Workers, AnIdleOneWakesToMark) {
  Heap heap({.markers = 2, .mark_stack = 64});
  Scheduler scheduler({.workers = 2, .plugins = {heap.plugin()}});
  Meeting::Place place;
  const auto array = scheduler.run([&] { return heap.make_array<Meeting>(100'000); });
  (*array)[50'000].place = (*array)[99'999].place = &place;
  weft::testing::spin_until_asleep(scheduler);
  EXPECT_EQ(live_after_collection(heap), 1U);
  EXPECT_EQ(heap.stats().recent.back().markers, 2U);
}

TEST(Workers, IdleOnesSleepThroughASmallCollection) {
  Heap heap;
  Scheduler scheduler({.workers = 4, .plugins = {heap.plugin()}});
  const auto list = scheduler.run([&] { return make_list(heap, 100); });
  weft::testing::spin_until_asleep(scheduler);
  for (int round = 0; round < 20; ++round) EXPECT_EQ(live_after_collection(heap), 100U);
  for (const CollectionRecord& record : heap.stats().recent) EXPECT_EQ(record.markers, 1U);
}

TEST(Workers, ATemporaryOneAttachesCollectsAndLeaves) {
  Heap heap({.verify = true});
  Scheduler scheduler({.workers = 1, .plugins = {heap.plugin()}});
  Root<Node> made;
  scheduler.run([&] {
    const auto own = make_list(heap, 10);
    std::binary_semaphore done(0);
    auto other = spawn([&] {
      made = make_list(heap, 5);
      EXPECT_EQ(live_after_collection(heap), 15U);
      EXPECT_EQ(heap.stats().attached_threads, 2U);
      done.release();
    });
    {
      const BlockingRegion blocked;
      done.acquire();
    }
    EXPECT_TRUE(other.join());
  });
  spin_until([&] { return heap.stats().attached_threads == 1; });
  EXPECT_EQ(live_after_collection(heap), 5U);
  EXPECT_TRUE(is_whole_list(made, 5));
}

TEST(Workers, ATaskThatNeverStopsIsNamedInSnapshots) {
  Heap heap({.stall_report_after = Duration::zero()});
  Scheduler scheduler({.workers = 2, .plugins = {heap.plugin()}});
  std::atomic<bool> is_spinning = false;
  auto spinner = scheduler.spawn("spinner", [&] {
    is_spinning = true;
    spin_until([&] { return !is_spinning; });
  });
  spin_until([&] { return is_spinning.load(); });
  auto collector = scheduler.spawn([&] { heap.collect(); });

  std::vector<std::string> stuck;
  while (stuck.size() != 1 || !stuck[0].contains("spinner")) {
    stuck = snapshot_heaps(true).at(0).not_stopped;
  }
  EXPECT_TRUE(mentions(stuck[0], "weft-worker"));
  EXPECT_TRUE(mentions(stuck[0], "worker_test.cpp"));
  EXPECT_EQ(weft::testing::look_at(spinner.id()).state, TaskState::running);
  EXPECT_EQ(heap.stats().collections, 0U);
  is_spinning = false;
  EXPECT_TRUE(spinner.join() && collector.join());
  EXPECT_EQ(heap.stats().collections, 1U);
}

TEST(Workers, AnAttachedThreadMayRunAndStopSchedulersDuringCollections) {
  Heap heap;
  const std::jthread collecting([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) heap.collect();
  });
  const Mutator attached(heap);
  for (int round = 0; round < 10; ++round) {
    for (const Mode mode : {Mode::threaded, Mode::current_thread, Mode::deterministic}) {
      const Config config{.plugins = {heap.plugin()}, .mode = mode};
      ASSERT_TRUE(is_whole_list(Scheduler(config).run([&] { return make_list(heap, 10); }), 10));
      EXPECT_TRUE(heap.is_attached());
    }
  }
}

TEST(Workers, AnAttachedThreadThatRunsTasksWithoutThePlugInDelaysNothing) {
  Heap heap;
  const Mutator attached(heap);
  Scheduler({.mode = Mode::current_thread}).run([&] {
    EXPECT_TRUE(spawn_blocking([&] { heap.collect(); }).join());
    const std::jthread collecting([&] { heap.collect(); });
    while (heap.stats().collections < 2) weft::yield();
  });
}

TEST(Workers, ABlockingRegionOutlastsASchedulerThatRunsInsideIt) {
  Heap heap;
  const Mutator attached(heap);
  const BlockingRegion blocked;
  Scheduler({.plugins = {heap.plugin()}, .mode = Mode::current_thread}).run([&] {
    EXPECT_TRUE(heap.is_attached());
  });
  EXPECT_FALSE(heap.is_attached());
}

TEST(Workers, AYieldIsASafepointOnPlainThreadsAndInJobs) {
  Heap heap;
  const auto yield_through_a_collection = [&] {
    const Mutator attached(heap);
    const std::uint64_t before = heap.stats().collections;
    const std::jthread collecting([&] { heap.collect(); });
    while (heap.stats().collections == before) weft::yield();
  };
  yield_through_a_collection();
  EXPECT_TRUE(ThreadPool(1).spawn(yield_through_a_collection).join());
  EXPECT_EQ(heap.stats().collections, 2U);
}

// Nothing but the parallel calls themselves is a safepoint here.
TEST(Workers, CollectionsComeInsideParallelCalls) {
  Heap heap;
  Scheduler scheduler({.workers = 1, .plugins = {heap.plugin()}});
  const auto until_collected = [&](const std::function<void(const std::function<void()>&)>& calls) {
    const std::uint64_t before = heap.stats().collections;
    const auto list = make_list(heap, 10);
    std::thread collecting([&] { heap.collect(); });
    spin_until([&] { return heap.stats().stopping_for > Duration::zero(); });
    std::atomic<bool> has_collected_inside = false;
    calls([&] {
      if (has_collected_inside) return;
      if (heap.stats().collections > before) has_collected_inside = true;
      // Calls that take no time could all be over before the worker next reads its clock.
      if (!has_collected_inside) std::this_thread::sleep_for(std::chrono::microseconds(20));
    });
    EXPECT_TRUE(has_collected_inside);
    EXPECT_TRUE(is_whole_list(list, 10));
    const BlockingRegion joining;
    collecting.join();
  };
  scheduler.run([&] {
    until_collected([](const auto& leaf) { parallel_for(0, 100'000, [&](int) { leaf(); }); });
    until_collected([](const auto& leaf) {
      const std::function<void(int)> fork = [&](int depth) {
        if (depth == 0) return leaf();
        parallel_invoke([&] { fork(depth - 1); }, [&] { fork(depth - 1); });
      };
      fork(15);
    });
  });
}

TEST(Workers, TwoSchedulersShareAHeap) {
  Heap heap({.min_growth = 16 * kib, .verify = true});
  Scheduler first({.workers = 2, .plugins = {heap.plugin()}});
  Scheduler second({.workers = 2, .plugins = {heap.plugin()}});
  first.run([&] {
    auto far = second.spawn([&] { return make_tree(heap, 11); });
    const auto near = make_tree(heap, 11);
    EXPECT_EQ(count_tree(heap.make<Branch>(near, far.join().value())), 8191U);
  });
  EXPECT_GT(heap.stats().collections_by_growth, 0U);
}

TEST(Workers, AMissingOrReusedPlugInIsNamed) {
  Heap heap;
  Scheduler({.workers = 1}).run([&] {
    const auto allocate = [&] { heap.make<Node>(); };
    const auto attach = [&] { const Mutator attached(heap); };
    EXPECT_TRUE(mentions(message_of<std::logic_error>(allocate), "heap.plugin()"));
    EXPECT_TRUE(mentions(message_of<std::logic_error>(attach), "heap.plugin()"));
    EXPECT_EQ(live_after_collection(heap), 0U);
  });
  const Config config{.workers = 1, .plugins = {heap.plugin()}};
  const Scheduler first(config);
  const auto reuse = [&] { const Scheduler second(config); };
  EXPECT_TRUE(mentions(message_of<std::logic_error>(reuse), "once for each"));
}

}  // namespace
}  // namespace weft::gc::testing
