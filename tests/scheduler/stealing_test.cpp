// The policy of stealing, on made-up times.

#include <array>

#include "queue/grain_watch.hpp"
#include "queue/picker.hpp"
#include "queue/steal_policy.hpp"
#include "setups.hpp"

namespace weft::testing {
namespace {

using detail::Offer;
using detail::StealPolicy;

TEST(StealPolicy, TakesTheNearestVictimAndElseTheFirstFromARandomStart) {
  const std::array<std::uint32_t, 4> distances{32, 21, 32, 21};
  const auto look = [&](std::size_t worker) {
    return StealPolicy::Observation{true, 0, distances[worker]};
  };
  StealPolicy policy;
  const TimePoint start{1h};
  EXPECT_FALSE(policy.choose(start, 4, 0, look)) << "a backlog that was only just seen";
  EXPECT_EQ(policy.choose(start + 1ms, 4, 0, look), 1U);
  EXPECT_EQ(policy.choose(start + 1ms, 4, 2, look), 3U);
}

TEST(StealPolicy, LeavesAWorkerThatKeepsEmptyingItsQueues) {
  StealPolicy policy;
  std::uint32_t times_emptied = 0;
  const auto look = [&](std::size_t) { return StealPolicy::Observation{true, ++times_emptied, 0}; };
  for (int step = 0; step < 10; ++step) {
    EXPECT_FALSE(policy.choose(TimePoint(step * 1ms), 1, 0, look));
  }
}

TEST(StealPolicy, TakesCoarseTasksSoonerThanFineOnes) {
  const auto look = [](std::size_t worker) {
    return StealPolicy::Observation{.has_backlog = true, .is_coarse = worker == 1};
  };
  StealPolicy policy;
  EXPECT_FALSE(policy.choose(TimePoint(1h), 2, 0, look));
  EXPECT_EQ(policy.choose(TimePoint(1h + 1us), 2, 0, look), 1U);
}

/// How many tasks an idle worker takes from a busy one that has one in its inbox.
std::size_t stolen_from_inbox(bool always_migrate) {
  struct Owner final : detail::TaskOwner {
    const Config& settings() const noexcept override { return config; }
    bool owns(const detail::WorkerInfo* /*worker*/) const noexcept override { return true; }
    SchedulerSnapshot snapshot() const override { return {}; }
    void fail_run() noexcept override {}
    Config config{.workers = 2, .local_queue_size = 2};
  } owner;
  owner.config.always_migrate = always_migrate;
  detail::SharedQueues shared(owner.config, {});
  detail::WorkerQueues idle(owner, 0, 0);
  detail::WorkerQueues busy(owner, 1, 0);
  shared.add_worker(idle);
  shared.add_worker(busy);
  detail::TaskRecord task;
  busy.idle = false;
  busy.inbox.push(task);
  detail::Picker thief(idle, shared);
  const std::size_t at_first_sight = thief.steal(TimePoint(1h), 0);
  return at_first_sight + thief.steal(TimePoint(2h), 0);
}

TEST(StealPolicy, TakesNoTaskBackThatAlwaysMigrateHasSentAway) {
  EXPECT_EQ(stolen_from_inbox(false), 1U);
  EXPECT_EQ(stolen_from_inbox(true), 0U);
}

TEST(StealPolicy, FineTasksPayOnlyIfTheyKeepBothWorkersBusy) {
  EXPECT_FALSE(StealPolicy::has_paid({.tasks = 100, .time = 10us}));
  EXPECT_TRUE(StealPolicy::has_paid({.tasks = 1, .time = 50us}));
  EXPECT_FALSE(StealPolicy::has_paid({.tasks = 1, .time = 50us, .tasks_waited = true}));
  EXPECT_TRUE(StealPolicy::has_paid({.tasks = 1, .time = 9ms, .tasks_waited = true}));
  EXPECT_FALSE(StealPolicy::has_paid(
      {.tasks = 1, .time = 9ms, .tasks_waited = true, .victim_paused = true}));
}

TEST(StealPolicy, SearchesLongerOnlyWhileTheGapsAreShort) {
  StealPolicy policy;
  TimePoint now{1h};
  const auto idle_for = [&](Duration gap) {
    for (int round = 0; round < 10; ++round) {
      policy.begin_search(now);
      policy.end_search(now += gap);
    }
  };
  idle_for(60us);
  EXPECT_EQ(policy.search_time(), StealPolicy::longest_search);
  idle_for(2ms);
  EXPECT_EQ(policy.search_time(), StealPolicy::shortest_search);
}

class Grain : public ::testing::Test {
 protected:
  static constexpr Duration lap_time = 100us;

  void run_lap(Duration per_call, int crossings = 0) {
    for (; crossings > 0; --crossings) watch.note_crossing();
    watch.add({.time = lap_time, .calls = lap_time / per_call}, offer);
  }

  void run_for(Duration time, Duration per_call) {
    for (; time > Duration::zero(); time -= lap_time) run_lap(per_call);
  }

  /// Tasks that are spread over the workers while they count as coarse, and slower for that.
  double share_of_time_spread(Duration alone, Duration spread) {
    constexpr int laps = 5000;
    int spread_laps = 0;
    for (int lap = 0; lap < laps; ++lap) {
      spread_laps += offer.is_coarse() ? 1 : 0;
      offer.is_coarse() ? run_lap(spread, 50) : run_lap(alone);
    }
    return static_cast<double>(spread_laps) / laps;
  }

  Offer offer;
  detail::GrainWatch watch;
};

TEST_F(Grain, FollowsTheTasksWithinAMillisecond) {
  run_for(1ms, 1us);
  EXPECT_TRUE(offer.is_coarse());
  run_for(1ms, 20ns);
  EXPECT_FALSE(offer.is_coarse());
  run_for(1ms, 1us);
  EXPECT_TRUE(offer.is_coarse());
}

TEST_F(Grain, IsNotChangedByOneLapThatTheSystemHeldUp) {
  run_for(1ms, 20ns);
  watch.add({.time = 30ms, .calls = 2000}, offer);
  EXPECT_FALSE(offer.is_coarse());
}

TEST_F(Grain, TasksThatAreSlowOnlyForBeingSpreadGatherAgain) {
  run_for(1ms, 1us);
  EXPECT_LT(share_of_time_spread(50ns, 400ns), 0.01);
}

TEST_F(Grain, TasksThatAreSlowAnywhereStaySpread) {
  EXPECT_GT(share_of_time_spread(250ns, 400ns), 0.98);
}

TEST_F(Grain, AWorkerThatWakesForShortRunsCallsNoThiefAtFirst) {
  const auto calls_on_waking_after = [&](int wakes, Duration run) {
    for (; wakes > 0; --wakes) {
      watch.add({.time = 2 * run, .calls = 6, .switches = 2}, offer);
      offer.call_again();
      watch.note_sleep(offer);
    }
    return offer.is_calling();
  };
  EXPECT_TRUE(calls_on_waking_after(50, 1ms));
  EXPECT_FALSE(calls_on_waking_after(50, 10us));
  run_for(Offer::longest_coarse_pause, 5us);
  EXPECT_TRUE(offer.is_calling());
  EXPECT_TRUE(calls_on_waking_after(1, 1ms));
}

TEST_F(Grain, CallsThatBringNoStealComeEverMoreSeldom) {
  const auto calls_in_100_ms = [&](Duration per_call) {
    int calls = 0;
    for (int lap = 0; lap < 1000; ++lap) {
      run_lap(per_call);
      calls += offer.is_calling() ? 1 : 0;
      offer.called_thief();
    }
    return calls;
  };
  EXPECT_NEAR(calls_in_100_ms(20ns), 100ms / Offer::longest_pause, 5);
  EXPECT_NEAR(calls_in_100_ms(5us), 100ms / Offer::longest_coarse_pause, 5);
  offer.steal_paid();
  EXPECT_TRUE(offer.is_calling());
  EXPECT_EQ(offer.pause(), Offer::shortest_pause);
}

}  // namespace
}  // namespace weft::testing
