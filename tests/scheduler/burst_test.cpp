// After a burst of tasks, by the resident size of the process. It runs under glibc and jemalloc.

#include <weft/core/wait.hpp>

#include <fstream>
#include <latch>

#include "stack_depth.hpp"

namespace weft::testing {
namespace {

constexpr int many = 200'000;

std::size_t status_in_bytes(std::string_view field) {
  std::ifstream status("/proc/self/status");
  std::size_t size = 0;
  for (std::string word; status >> word;) {
    if (word == field) status >> size;
  }
  return size * kib;
}

template <std::size_t FrameSize>
Co<> park_with_frame(std::latch& parked) {
  std::array<char, FrameSize> frame{};
  Parker never_unparked;
  parked.count_down();
  std::ignore = co_await never_unparked.async_park();
  detail::opaque(frame.data());
}

class Burst : public ::testing::Test {
 protected:
  /// Called in a task, and returns once they have all parked and ended.
  void park_and_end(int count, auto make_task) {
    std::latch parked(count);
    scope([&](Scope& tasks) {
      for (int index = 0; index < count; ++index) tasks.spawn(make_task(parked));
      yield_until([&] { return parked.try_wait(); });
      note_peak();
      tasks.request_cancel();
    });
  }

  void note_peak() {
    peak_ = status_in_bytes("VmRSS:");
    EXPECT_GT(peak_, before_ + 20 * mib);
  }
  bool is_mostly_back() const {
    return status_in_bytes("VmRSS:") < before_ + (peak_ - before_) / 4;
  }
  bool comes_back() const {
    return comes_true([this] { return is_mostly_back(); });
  }

 private:
  const std::size_t before_ = status_in_bytes("VmRSS:");
  std::size_t peak_ = 0;
};

TEST_F(Burst, ComesBackWhileIdleAndTheRecordsServeAgain) {
  Scheduler scheduler({.workers = 2});
  std::atomic<bool> is_over = false;
  std::thread inspector([&] {
    while (!is_over) {
      for (const TaskSnapshot& task : snapshot_tasks({.ids = {1}})) EXPECT_EQ(task.id, 1U);
      std::this_thread::sleep_for(5ms);
    }
  });
  for (int burst = 0; burst < 2; ++burst) {
    scheduler.run([&] { park_and_end(many, park_with_frame<100>); });
    EXPECT_TRUE(comes_back());
  }
  is_over = true;
  inspector.join();
}

TEST_F(Burst, OfLargeFramesComesBackWhileOtherTasksRun) {
  Scheduler({.workers = 2}).run([&] {
    park_and_end(5000, park_with_frame<16 * kib>);
    EXPECT_TRUE(comes_true([&] { return spawn([] {}).join() && is_mostly_back(); }));
  });
}

TEST_F(Burst, OfFibersComesBackWithItsPageTables) {
  Scheduler scheduler({.workers = 2});
  const std::size_t tables_before = status_in_bytes("VmPTE:");
  const auto fiber = [](std::latch& parked) {
    return [&] { parked.count_down(), std::ignore = wait_for_ever(); };
  };
  scheduler.run([&] { park_and_end(15'000, fiber); });
  EXPECT_TRUE(comes_back());
  EXPECT_TRUE(comes_true([&] { return status_in_bytes("VmPTE:") < tables_before + 4 * mib; }));
}

TEST_F(Burst, IsBackWhenItsSchedulerHasGone) {
  Scheduler({.workers = 2}).run([&] { park_and_end(many, park_with_frame<100>); });
  EXPECT_TRUE(is_mostly_back());
}

TEST_F(Burst, IsBackWhenTheOnlyThreadLeaves) {
  Scheduler scheduler({.mode = Mode::current_thread});
  scheduler.run([&] { park_and_end(many, park_with_frame<100>); });
  EXPECT_TRUE(is_mostly_back());
}

TEST_F(Burst, ComesBackWhenItsHandlesOutliveTheScheduler) {
  std::vector<Task<int>> tasks(3 * std::size_t{many});
  Scheduler({.workers = 2}).run([&] {
    for (Task<int>& task : tasks) task = spawn([] { return 1; });
  });
  note_peak();
  for (Task<int>& task : tasks) ASSERT_EQ(task.join().value(), 1);
  tasks = std::vector<Task<int>>();
  EXPECT_TRUE(is_mostly_back());
}

/// Keeps a copy of its ticket, as a waker that is about to lose the claim does.
class TicketKeeper final : public Operation {
 public:
  explicit TicketKeeper(Ticket& kept) noexcept : kept_(kept) {}

  bool try_complete() override { return false; }
  bool enlist(Ticket ticket) noexcept override { return kept_ = ticket, true; }
  void withdraw() noexcept override {}
  WaitTarget describe() const override { return {}; }
  static Outcome take(Outcome outcome) noexcept { return outcome; }

 private:
  Ticket& kept_;
};

Co<> keep_ticket(Ticket& kept, std::latch& parked) {
  parked.count_down();
  EXPECT_EQ(co_await TicketKeeper(kept), Outcome::cancelled);
}

TEST_F(Burst, LeavesOldTicketsHarmless) {
  Scheduler scheduler(one_thread());
  std::vector<Ticket> tickets(many);
  auto next = tickets.begin();
  scheduler.run([&] {
    park_and_end(many, [&](std::latch& parked) { return keep_ticket(*next++, parked); });
  });
  ASSERT_TRUE(is_mostly_back());
  const auto claims = [](Ticket ticket) { return ticket.claim(); };
  EXPECT_EQ(std::ranges::count_if(tickets, claims), 0);

  scheduler.run([&] {
    std::latch parked(many);
    scope([&](Scope& tasks) {
      for (int index = 0; index < many; ++index) tasks.spawn(park_with_frame<1>(parked));
      yield_until([&] { return parked.try_wait(); });
      EXPECT_EQ(std::ranges::count_if(tickets, claims), 0);
      tasks.request_cancel();
    });
  });
}

TEST_F(Burst, LetsATaskFailWhoseParentWentWithIt) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 0});
  Task<> orphan;
  const auto fail_when_cancelled = [] {
    std::ignore = wait_for_ever();
    throw std::runtime_error("orphan");
  };
  const auto parent = [&](std::latch& parked) -> Co<> {
    orphan = spawn(fail_when_cancelled);
    co_await park_with_frame<100>(parked);
  };
  int index = 0;
  const auto make_task = [&](std::latch& parked) {
    return ++index == many / 4 ? parent(parked) : park_with_frame<100>(parked);
  };
  ASSERT_TRUE(scheduler.spawn([&] { park_and_end(many, make_task); }).join());
  EXPECT_TRUE(comes_back());
  EXPECT_EQ(orphan.cancel().error().spawn_chain().size(), 1U);
}

}  // namespace
}  // namespace weft::testing
