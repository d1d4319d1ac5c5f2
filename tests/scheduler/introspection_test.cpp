#include "setups.hpp"

extern "C" [[gnu::noinline]] void* weft_test_park_here(weft::Parker& gate) {
  EXPECT_TRUE(gate.park());
  return __builtin_return_address(0);
}

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Introspection);

TEST_P(Introspection, ShowsNamesParentsSitesAndWaits) {
  run([] {
    Parker gate;
    auto inner =
        spawn({.name = "inner", .file = "script.lisp", .line = 12}, [&] { return gate.park(); });
    const TaskId inner_id = inner.id();
    auto outer = spawn(std::string(40, 'n'), [&] { return inner.join().has_value(); });
    yield_until_parked(inner_id);
    yield_until_parked(outer.id());

    const TaskSnapshot seen = look_at(outer.id());
    EXPECT_EQ(seen.name, std::string(40, 'n'));
    EXPECT_EQ(seen.parent, this_task_id());
    EXPECT_EQ(seen.scheduler, stats().id);
    EXPECT_EQ(seen.spawn_site.file, __FILE__);
    ASSERT_EQ(seen.waits.size(), 1U);
    EXPECT_EQ(seen.waits[0].kind, WaitKind::join);
    EXPECT_EQ(seen.waits[0].blockers, std::vector{inner_id});
    EXPECT_EQ(look_at(inner_id).spawn_site, (SourceSite{"script.lisp", 12}));
    EXPECT_EQ(look_at(this_task_id()).state, TaskState::running);
    EXPECT_CONTAINS(describe_thread(this_thread_id()),
                    "running task " + std::to_string(this_task_id()));
    gate.unpark();
    EXPECT_TRUE(outer.join().value());
  });
}

TEST_P(Introspection, ShowsAParkedFibersStack) {
  run([] {
    Parker gate;
    auto task = spawn([&] { return weft_test_park_here(gate); });
    yield_until_parked(task.id());
    const std::vector<std::uintptr_t> stack = look_at(task.id(), true).stack;
    gate.unpark();
    const auto return_address = reinterpret_cast<std::uintptr_t>(task.join().value());
    EXPECT_EQ(std::ranges::count(stack, return_address), 1);
  });
}

Co<> awaits_at(std::uint32_t& line, Parker& gate) {
  line = __LINE__ + 1;
  std::ignore = co_await gate.async_park();
}

TEST_P(Introspection, ShowsACoroutinesAwaitChain) {
  run([] {
    Parker gate;
    std::uint32_t inner_line = 0;
    const std::uint32_t outer_line = __LINE__ + 1;
    const auto outer = [&]() -> Co<> { co_await awaits_at(inner_line, gate); };
    auto task = spawn(outer());
    yield_until_parked(task.id());
    const TaskSnapshot seen = look_at(task.id(), true);
    EXPECT_EQ(seen.kind, TaskKind::coroutine);
    EXPECT_EQ(seen.await_chain,
              (std::vector<SourceSite>{{__FILE__, inner_line}, {__FILE__, outer_line}}));
    gate.unpark();
    EXPECT_TRUE(task.join());
  });
}

TEST_P(Introspection, SnapshotsDuringChurnLoseNoWakeAndMixNoTasks) {
  std::atomic<int> sightings = 0;
  const std::jthread reader([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      for (const TaskSnapshot& task : snapshot_tasks({.stacks = true})) {
        if (!task.name.starts_with("line ")) continue;
        ASSERT_EQ(task.name, "line " + std::to_string(task.spawn_site.line));
        ++sightings;
      }
    }
  });
  run([&] {
    for (std::uint32_t round = 0; round < 100 || sightings < 100; ++round) {
      scope([&](Scope& tasks) {
        for (std::uint32_t line = round; line < round + 8; ++line) {
          tasks.spawn({.name = "line " + std::to_string(line), .file = "x", .line = line},
                      [] { EXPECT_TRUE(spawn([]() -> Co<> { co_await async_yield(); }).join()); });
        }
      });
    }
  });
}

TEST_P(Introspection, CountsWhatHappened) {
  Scheduler scheduler(config());
  EXPECT_TRUE(scheduler.spawn([] {}).join());
  scheduler.run([] {
    for (int index = 0; index < 3; ++index) spawn([] {}).detach();
    for (int index = 0; index < 2; ++index) EXPECT_TRUE(spawn(wait_for_ever).cancel());
  });
  const SchedulerSnapshot seen = scheduler.stats();
  EXPECT_EQ(seen.totals.spawned, 7U);
  EXPECT_EQ(seen.totals.finished, 7U);
  EXPECT_EQ(seen.totals.joined, 4U);
  EXPECT_EQ(seen.totals.detached, 3U);
  EXPECT_EQ(seen.totals.cancelled, 2U);
  EXPECT_EQ(snapshot_schedulers().size(), 1U);
}

TEST(Stats, CountTasksByState) {
  Scheduler(one_thread()).run([] {
    scope([](Scope& tasks) {
      for (int index = 0; index < 3; ++index) tasks.spawn([] { (void)wait_for_ever(); });
      yield();
      for (int index = 0; index < 2; ++index) tasks.spawn([] {});
      const SchedulerSnapshot seen = stats();
      EXPECT_EQ(seen.waiting_tasks, 3U);
      EXPECT_EQ(seen.runnable_tasks, 2U);
      EXPECT_EQ(seen.running_tasks, 1U);
      EXPECT_EQ(seen.workers.at(0).queued, 2U);
      EXPECT_EQ(seen.workers.at(0).running, this_task_id());
      tasks.request_cancel();
    });
  });
}

TEST(Stats, CountSteals) {
  Scheduler scheduler({.workers = 2, .max_extra_workers = 0});
  // The monitor may get there first, and its hand-overs are not steals.
  scheduler.run([] {
    while (stats().totals.stolen == 0) {
      auto task = spawn([] {});
      spin_until([&] { return task.finished(); });
      EXPECT_TRUE(task.join());
    }
  });
}

TEST(Tracing, RecordsRunsAndWakes) {
  using Kind = TraceEvent::Kind;
  struct Recorder final : TraceSink {
    void record(const TraceEvent& event) noexcept override {
      events.emplace_back(event.kind, event.subject);
    }
    std::vector<std::pair<Kind, TaskId>> events;
  } recorder;
  TaskId parent = 0;
  TaskId child = 0;
  ASSERT_TRUE(start_tracing(recorder));
  Scheduler(one_thread()).run([&] {
    parent = this_task_id();
    child = spawn(this_task_id).join().value();
  });
  stop_tracing();
  const decltype(recorder.events) expected{{Kind::run_begin, parent}, {Kind::run_end, 0},
                                           {Kind::run_begin, child},  {Kind::wake, parent},
                                           {Kind::run_end, 0},        {Kind::run_begin, parent},
                                           {Kind::run_end, 0}};
  EXPECT_EQ(recorder.events, expected);
}

}  // namespace
}  // namespace weft::testing
