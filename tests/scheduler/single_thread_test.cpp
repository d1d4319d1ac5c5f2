#include <filesystem>
#include <set>

#include "setups.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

auto count_threads() {
  return std::ranges::distance(std::filesystem::directory_iterator("/proc/self/task"));
}

TEST(CurrentThread, StartsNoThread) {
  const auto before = count_threads();
  const auto caller = std::this_thread::get_id();
  Scheduler scheduler(one_thread());
  for (int round = 0; round < 2; ++round) {
    scheduler.run([&] {
      EXPECT_EQ(spawn(std::this_thread::get_id).join().value(), caller);
      EXPECT_EQ(count_threads(), before);
    });
    EXPECT_FALSE(current_worker());
  }
}

TEST(CurrentThread, SleepsUntilAThreadOrAJobWakesATask) {
  std::atomic<bool> job_ended = false;
  Scheduler(one_thread()).run([&] {
    Parker gate;
    const std::jthread waker([&, self = this_task_id()] {
      yield_until_parked(self);
      gate.unpark();
    });
    EXPECT_TRUE(gate.park());
    spawn_blocking([&] { job_ended = true; }).detach();
  });
  EXPECT_TRUE(job_ended);
}

TEST(CurrentThread, ShutdownKeepsItsDeadlineWhileATaskYieldsForEver) {
  Scheduler scheduler(one_thread());
  bool released = false;
  scheduler.spawn("restless", [&] { yield_until([&] { return released; }); }).detach();
  const auto stragglers = scheduler.shutdown(5ms);
  ASSERT_EQ(stragglers.size(), 1U);
  EXPECT_EQ(stragglers[0].name, "restless");
  released = true;
  EXPECT_TRUE(scheduler.shutdown(1h).empty());
}

TEST(CurrentThread, KeepsTheCallersExceptionToItself) {
  try {
    throw std::runtime_error("outer");
  } catch (...) {
    Scheduler(one_thread()).run([] { EXPECT_FALSE(std::current_exception()); });
    EXPECT_EQ(message_of<std::runtime_error>([] { throw; }), "outer");
  }
}

std::string history_for(std::uint64_t seed) {
  std::string history;
  Scheduler({.mode = Mode::deterministic, .seed = seed}).run([&] {
    for (const char letter : {'a', 'b', 'c', 'd'}) {
      spawn([&, letter] {
        for (int round = 0; round < 10; ++round, yield()) {
          std::array<Parker, 2> arms;
          for (Parker& arm : arms) arm.unpark();
          history += letter;
          history += std::to_string(select(arms[0].async_park(), arms[1].async_park()).index());
          spawn_blocking([&] { history += '-'; }).detach();
        }
      }).detach();
    }
  });
  return history;
}

TEST(Deterministic, TheSameSeedReplaysAndOthersDiffer) {
  const std::uint64_t first = seed();
  std::set<std::string> histories;
  for (std::uint64_t offset = 0; offset < 10; ++offset) {
    const std::string history = history_for(first + offset);
    EXPECT_EQ(history_for(first + offset), history);
    histories.insert(history);
  }
  EXPECT_EQ(histories.size(), 10U);
}

TEST(Deterministic, ATotalDeadlockIsReportedAtOnce) {
  Scheduler scheduler({.mode = Mode::deterministic, .seed = 77});
  bool unwound = false;
  const std::string report = message_of<DeadlockError>([&] {
    scheduler.run([&] { unwound = spawn("sleeper", wait_for_ever).join().has_value(); });
  });
  EXPECT_CONTAINS(report, "deadlock with seed 77: all 2 tasks wait");
  EXPECT_CONTAINS(report, "waits on join \"sleeper\"");
  EXPECT_CONTAINS(report, "waits on park");
  EXPECT_TRUE(unwound) << "the tasks are cancelled, so that they clean up";
}

TEST(Deterministic, ADeadlockIsReportedOnceTheLastJobHasEnded) {
  Scheduler scheduler({.mode = Mode::deterministic});
  ThreadPool pool(1);
  pool.spawn([&] { spin_until_asleep(scheduler); }).detach();
  EXPECT_THROW(std::ignore = scheduler.run(wait_for_ever), DeadlockError);
}

TEST(Deterministic, ADeadlockThatCancellationCannotBreakIsReportedToo) {
  Scheduler scheduler({.mode = Mode::deterministic});
  Parker gate;
  EXPECT_THROW(scheduler.run([&] { std::ignore = wait_shielded(gate.async_park()); }),
               DeadlockError);
  gate.unpark();
  EXPECT_TRUE(scheduler.shutdown(1h).empty());
}

}  // namespace
}  // namespace weft::testing
