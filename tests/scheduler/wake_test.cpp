#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Waking);

void rally(Parker& mine, Parker& theirs, int strokes) {
  for (int stroke = 0; stroke < strokes; ++stroke) {
    theirs.unpark();
    ASSERT_TRUE(mine.park());
    theirs.unpark();
    ASSERT_TRUE(mine.park());
  }
}

void answer(Parker& mine, Parker& theirs, int strokes) {
  for (int stroke = 0; stroke < 2 * strokes; ++stroke) {
    ASSERT_TRUE(mine.park());
    theirs.unpark();
  }
}

// The thread's wake lands before, during and after the task's park.
TEST_P(Waking, NoWakeIsLostBetweenATaskAndAThread) {
  Scheduler scheduler(config());
  Parker task_side;
  Parker thread_side;
  auto task = scheduler.spawn([&] { answer(task_side, thread_side, 500); });
  rally(thread_side, task_side, 500);
  EXPECT_TRUE(task.join());
}

TEST_P(Waking, NoWakeIsLostBetweenManyPairs) {
  std::array<Parker, 16> parkers;
  run([&] {
    scope([&](Scope& tasks) {
      for (std::size_t pair = 0; pair < parkers.size(); pair += 2) {
        tasks.spawn([&, pair] { rally(parkers[pair], parkers[pair + 1], 300); });
        tasks.spawn([&, pair] { answer(parkers[pair + 1], parkers[pair], 300); });
      }
    });
  });
  for (Parker& parker : parkers) EXPECT_FALSE(try_select(parker.async_park()));
}

TEST_P(Waking, ATaskWokenThroughTwoArmsAtOnceRunsOnce) {
  run([] {
    for (int round = 0; round < 200; ++round) {
      std::array<Parker, 2> arms;
      std::atomic<int> resumed = 0;
      std::size_t winner = 0;
      scope([&](Scope& tasks) {
        tasks.spawn([&] {
          winner = select(arms[0].async_park(), arms[1].async_park()).index();
          ++resumed;
        });
        for (Parker& arm : arms) tasks.spawn([&] { arm.unpark(); });
      });
      ASSERT_EQ(resumed, 1);
      ASSERT_FALSE(try_select(arms[winner].async_park()));
      ASSERT_TRUE(try_select(arms[1 - winner].async_park()));
    }
  });
}

TEST_P(Waking, ASpawnFromOutsideRunsHoweverFarTheWorkersAreIntoFallingAsleep) {
  Scheduler scheduler(config());
  for (int round = 0; round < 400; ++round) {
    for (int spin = 0; spin < round * 5; ++spin) detail::cpu_relax();
    ASSERT_TRUE(scheduler.spawn([] {}).join());
  }
}

TEST_P(Waking, TinyQueuesOverflowWithoutLosingATask) {
  Config settings = config();
  settings.local_queue_size = 2;
  std::atomic<int> finished = 0;
  Scheduler(settings).run([&] {
    for (int index = 0; index < 200; ++index) {
      spawn([&] {
        for (int round = 0; round < 5; ++round) yield();
        ++finished;
      }).detach();
    }
  });
  EXPECT_EQ(finished, 200);
}

TEST(Wake, WakingARunningTaskOrWakingTwiceQueuesItOnce) {
  Scheduler(one_thread()).run([] {
    Parker parker;
    parker.unpark();
    parker.unpark();
    EXPECT_EQ(stats().runnable_tasks, 0U);
    EXPECT_TRUE(parker.park());
    EXPECT_FALSE(try_select(parker.async_park()));

    auto task = spawn([&] { return parker.park().has_value(); });
    yield();
    parker.unpark();
    parker.unpark();
    task.request_cancel();
    EXPECT_EQ(stats().runnable_tasks, 1U);
    EXPECT_TRUE(task.join().value());
  });
}

TEST(Wake, AnotherWorkerRunsATaskWhoseWakerKeepsComputing) {
  Scheduler({.workers = 2, .max_extra_workers = 0}).run([] {
    Parker gate;
    std::atomic<bool> ran = false;
    auto task = spawn([&] { ran = gate.park().has_value(); });
    yield_until_parked(task.id());
    gate.unpark();
    spin_until([&] { return ran.load(); });
    EXPECT_TRUE(task.join());
  });
}

TEST(Wake, AWorkerWokenForASharedTaskPassesItOnIfItRunsAnother) {
  Scheduler scheduler({.workers = 2, .max_extra_workers = 0});
  for (int round = 0; round < 20; ++round) {
    spin_until_asleep(scheduler);
    std::atomic<bool> ran = false;
    // Both wake worker 0, which prefers its own queue.
    auto shared = scheduler.spawn([&] { ran = true; });
    auto own = scheduler.spawn({.worker = 0}, [&] { spin_until([&] { return ran.load(); }); });
    EXPECT_TRUE(shared.join());
    EXPECT_TRUE(own.join());
  }
}

TEST(Wake, EveryWorkerJoinsInWhenThereIsWorkForAll) {
  constexpr std::size_t workers = 4;
  Scheduler scheduler({.workers = workers, .max_extra_workers = 0});
  std::atomic<std::size_t> started = 0;
  scheduler.run([&] {
    for (std::size_t index = 0; index < workers; ++index) {
      spawn([&] {
        ++started;
        spin_until([&] { return started == workers; });
      }).detach();
    }
  });
  for (const WorkerSnapshot& worker : scheduler.stats().workers)
    EXPECT_GT(worker.counters.runs, 0U);
}

TEST(Wake, AWakeFromOutsideGoesBackToTheLastWorker) {
  Scheduler scheduler({.workers = 4, .max_extra_workers = 0});
  Parker gate;
  auto task = scheduler.spawn([&] {
    int moves = 0;
    for (int round = 0; round < 20; ++round) {
      const auto before = current_worker();
      EXPECT_TRUE(gate.park());
      moves += current_worker() == before ? 0 : 1;
    }
    return moves;
  });
  for (int round = 0; round < 20; ++round) {
    yield_until_parked(task.id());
    spin_until_asleep(scheduler);
    gate.unpark();
  }
  // A worker that the system holds up counts as stalled, and then the task rightly moves.
  const int moves = task.join().value();
  const SchedulerSnapshot seen = scheduler.stats();
  EXPECT_LE(static_cast<std::uint64_t>(moves), 2 * seen.stalls + seen.totals.stolen);
}

}  // namespace
}  // namespace weft::testing
