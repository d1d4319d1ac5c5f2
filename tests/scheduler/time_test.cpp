// The figures are sampled, so the tests go on until enough has been seen, and leave wide margins.

#include <weft/core/cpu_accounting.hpp>
#include <weft/core/detail/running_stack.hpp>
#include <weft/core/detail/system_thread.hpp>
#include <weft/core/prometheus.hpp>

#include <ctime>
#include <filesystem>
#include <fstream>

#include "setups.hpp"

namespace weft::testing {
namespace {

Duration own_cpu_time() { return detail::read_cpu_clock(detail::current_cpu_clock()); }

void compute_for(Duration time) {
  for (const Duration end = own_cpu_time() + time; own_cpu_time() < end;) {
  }
}

CpuGroup group_named(std::string_view name) {
  const std::vector<CpuGroup> groups = snapshot_cpu()->groups;
  const auto found = std::ranges::find(groups, name, &CpuGroup::name);
  return found == groups.end() ? CpuGroup() : *found;
}

void sleep_until_true(const auto& condition) {
  while (!condition()) std::this_thread::sleep_for(1ms);
}

std::uint64_t wakes_in(const SchedulerSnapshot& seen, Duration longer_than = {}) {
  std::uint64_t count = 0;
  for (const DelayBucket& bucket : seen.wake_delays) {
    if (bucket.up_to > longer_than) count += bucket.count;
  }
  return count;
}

TEST(CpuTime, IsSummedByNameAndSiteWithEndedTasks) {
  EXPECT_FALSE(snapshot_cpu());
  for (const Mode mode : {Mode::threaded, Mode::current_thread}) {
    const CpuAccounting accounting;
    const std::clock_t before = std::clock();
    Scheduler({.workers = 1, .max_extra_workers = 0, .mode = mode}).run([] {
      const auto shows_the_split = [] {
        const Duration light = group_named("light *").cpu_time;
        return light > 0s && group_named("heavy *").cpu_time > 4 * light;
      };
      for (int round = 0; round < 300 || !shows_the_split(); ++round) {
        EXPECT_TRUE(spawn("heavy " + std::to_string(round), [] { compute_for(900us); }).join());
        EXPECT_TRUE(spawn("light " + std::to_string(round), [] { compute_for(50us); }).join());
      }
    });
    const CpuGroup heavy = group_named("heavy *");
    EXPECT_LT(std::chrono::duration<double>(heavy.cpu_time).count(),
              static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC + 0.1);
    EXPECT_EQ(heavy.cpu_time_of_ended, heavy.cpu_time);
    EXPECT_EQ(heavy.spawn_site.file, __FILE__);
    EXPECT_CONTAINS(prometheus_text(), "\nweft_task_cpu_seconds_total{task=\"heavy *\",site=");
  }
}

TEST(CpuTime, GoesToAJobThatComputesAndNotToATaskThatBlocks) {
  const CpuAccounting accounting;
  Scheduler scheduler({.workers = 1});
  std::atomic<bool> released = false;
  std::atomic<TaskId> job = 0;
  auto blocked = scheduler.spawn([&] {
    auto hog = spawn_blocking([&] {
      job = this_task_id();
      while (!released) compute_for(100us);
    });
    released.wait(false);
    EXPECT_TRUE(hog.join());
  });
  sleep_until_true([&] { return job != 0 && look_at(job).cpu_time >= 200ms; });
  sleep_until_true([&] { return look_at(blocked.id()).running_for >= 200ms; });
  EXPECT_LT(look_at(blocked.id()).cpu_time, 100ms);
  sleep_until_true([&] { return look_at(job).cpu_share > 0 && look_at(job).running_for > 0s; });
  sleep_until_true([&] { return std::ranges::count(snapshot_cpu()->busiest, job.load()) == 1; });
  EXPECT_GE(scheduler.stats().workers[0].busy_time, 200ms);

  EXPECT_FALSE(detail::stack_of_running(this_thread_id(), false).empty());
  EXPECT_TRUE(detail::stack_of_running(blocked.id(), false).empty());
  released = true;
  released.notify_all();
  EXPECT_TRUE(blocked.join());
}

/// By the kernel's count; negative while it is not asleep.
long sampler_wakeups() {
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
    std::ifstream file(thread.path() / "status");
    const std::string status(std::istreambuf_iterator<char>(file), {});
    if (!status.contains("weft-sampler") || !status.contains("(sleeping)")) continue;
    return std::stol(status.substr(status.find("voluntary_ctxt_switches:") + 24));
  }
  return -1;
}

TEST(CpuTime, TheSamplerRestsWithTheWorkersAndWakesWithThem) {
  const CpuAccounting accounting;
  Scheduler scheduler({.workers = 2});
  scheduler.run([] {});
  for (long before = -1, now = -1; now < 0 || now != before; now = sampler_wakeups()) {
    before = now;
    std::this_thread::sleep_for(400ms);
  }
  scheduler.run([] {
    while (look_at(this_task_id()).cpu_time == 0s) compute_for(1ms);
  });
}

TEST(BusyTime, StandsStillWhileTheWorkerSleeps) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 0});
  scheduler.run([] { std::this_thread::sleep_for(20ms); });
  spin_until_asleep(scheduler);
  const Duration busy = scheduler.stats().workers[0].busy_time;
  EXPECT_GE(busy, 20ms);
  std::this_thread::sleep_for(5ms);
  EXPECT_EQ(scheduler.stats().workers[0].busy_time, busy);
  EXPECT_GE(scheduler.stats().age, busy + 5ms);
}

TEST(WakeDelay, OfARareWakeIsMeasured) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 0});
  scheduler.run([] {
    Parker gate;
    auto sleeper = spawn([&] { EXPECT_TRUE(gate.park()); });
    yield_until_parked(sleeper.id());
    std::thread([&] { gate.unpark(); }).join();  // A thread's first wake is always timed.
    std::this_thread::sleep_for(40ms);
    EXPECT_TRUE(sleeper.join());
  });
  EXPECT_GE(wakes_in(scheduler.stats(), 40ms), 1U);
  EXPECT_GE(scheduler.stats().total_wake_delay, 40ms);
  const std::string text = prometheus_text();
  EXPECT_CONTAINS(text, "# TYPE weft_wake_delay_seconds histogram\n");
  EXPECT_CONTAINS(text, "\nweft_worker_busy_seconds_total{scheduler=");
  EXPECT_CONTAINS(text, "\nweft_tasks_spawned_total{scheduler=\"" +
                            std::to_string(scheduler.stats().id) + "\"} 2\n");
}

TEST(WakeDelay, TheSampleStandsForAllWakes) {
  constexpr std::uint64_t wakes = 2'000'000;
  detail::WakeSampler sampler;
  std::uint64_t picks = 0;
  std::uint64_t estimate = 0;
  for (std::uint64_t wake = 0; wake < wakes; ++wake) {
    if (!sampler.is_due()) continue;
    ++picks;
    estimate += std::uint64_t{1} << sampler.pick(TimePoint(wake * 100ns));
  }
  EXPECT_NEAR(static_cast<double>(estimate), wakes, 0.15 * wakes);
  EXPECT_LT(picks, wakes / 1000);
}

}  // namespace
}  // namespace weft::testing
