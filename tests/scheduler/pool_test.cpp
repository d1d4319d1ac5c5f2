#include <set>

#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Jobs);

TEST_P(Jobs, BlockingCallsRunSideBySideOffTheWorkers) {
  run([] {
    constexpr int count = 12;
    std::atomic<int> started = 0;
    std::vector<Task<bool>> jobs;
    jobs.reserve(count);
    for (int index = 0; index < count; ++index) {
      jobs.push_back(spawn_blocking([&] {
        ++started;
        spin_until([&] { return started == count; });
        return current_worker().has_value();
      }));
    }
    for (auto& job : jobs) EXPECT_FALSE(job.join().value());
  });
}

TEST_P(Jobs, HaveTheSameHandlesAsTasks) {
  run([] {
    EXPECT_EQ(spawn_blocking(wait_for_ever).cancel().value().error(), Errc::cancelled);
    auto failing = spawn_blocking("loader", [] { throw std::runtime_error("disk"); });
    EXPECT_CONTAINS(failing.join().error().message(), "\"loader\"");
    auto spawning = spawn_blocking([] { return spawn([] { return 5; }).join().value(); });
    EXPECT_EQ(spawning.join().value(), 5);
    auto timed = spawn_blocking([] { return wait_for(Parker().async_park(), 1ms).error(); });
    EXPECT_EQ(timed.join().value(), Errc::timed_out);
  });
}

TEST(ThreadPool, TakesOptionsAndIgnoresTheWorker) {
  ThreadPool pool(1);
  auto failing = pool.spawn({.name = "hash", .worker = 9, .file = "job.lisp", .line = 3},
                            [] { throw std::runtime_error("disk"); });
  EXPECT_CONTAINS(failing.join().error().message(), "job.lisp:3");
}

TEST_P(Jobs, RunWaitsForDetachedOnesAndTheyQueuePastTheLimit) {
  Config settings = config();
  settings.max_blocking_threads = 1;
  std::string order;
  Scheduler(settings).run([&] {
    const auto submit = [&] {
      for (const char letter : {'a', 'b', 'c'})
        spawn_blocking([&, letter] { order += letter; }).detach();
    };
    spawn(submit).detach();
  });
  EXPECT_EQ(order, "abc");
}

TEST_P(Jobs, ATaskMayOwnAThreadPool) {
  run([] {
    std::atomic<int> finished = 0;
    {
      ThreadPool pool(2);
      EXPECT_EQ(pool.spawn("square", [] { return 6 * 6; }).join().value(), 36);
      for (int index = 0; index < 100; ++index) pool.spawn([&] { ++finished; }).detach();
    }
    EXPECT_EQ(finished, 100);
  });
}

TEST(ThreadPool, NeedsNoSchedulerAndKeepsToItsSize) {
  ThreadPool pool(3);
  std::vector<Task<std::thread::id>> jobs;
  jobs.reserve(200);
  for (int index = 0; index < 200; ++index) jobs.push_back(pool.spawn(std::this_thread::get_id));
  std::set<std::thread::id> threads;
  for (auto& job : jobs) threads.insert(job.join().value());
  EXPECT_LE(threads.size(), 3U);
  EXPECT_FALSE(threads.contains(std::this_thread::get_id()));
  EXPECT_CONTAINS(pool.spawn([] { spawn([] {}).detach(); }).join().error().message(), "no runtime");
  EXPECT_THROW(ThreadPool{1'000'000}, std::invalid_argument);
}

TEST(ThreadPoolDeathTest, AJobThatDestroysItsOwnPoolIsToldSo) {
  const auto destroy_from_inside = [] {
    auto pool = std::make_unique<ThreadPool>(1);
    std::ignore = pool->spawn([&] { pool.reset(); }).join();
  };
  EXPECT_DEATH(destroy_from_inside(), "a job destroyed its own ThreadPool");
}

TEST(BlockingJobs, TakeASourceLineOfAnotherLanguage) {
  const auto own_line = [] { return look_at(this_task_id()).spawn_site.line; };
  Scheduler({.workers = 1}).run([&] {
    EXPECT_EQ(spawn_blocking({.file = "a.lisp", .line = 7}, own_line).join().value(), 7U);
  });
}

}  // namespace
}  // namespace weft::testing
