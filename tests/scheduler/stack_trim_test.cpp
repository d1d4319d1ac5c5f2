#include <latch>

#include "stack_depth.hpp"

namespace weft::testing {
namespace {

constexpr std::size_t deep = 128 * kib;

/// Waits with a pattern on the stack, over several pages, and says whether that survived.
[[gnu::noinline]] bool keeps_its_frames(const auto& wait) {
  constexpr std::size_t size = 20 * kib;
  const std::span frame(detail::opaque(static_cast<char*>(__builtin_alloca(size))), size);
  std::ranges::fill(frame, 'x');
  wait();
  return std::ranges::count(frame, 'x') == size;
}

TEST(StackTrimming, AParkedFiberShedsWhatRanOnItsStackBeforeWhileAllIsIdle) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 0});
  std::vector<void*> touched;
  std::vector<Task<bool>> waiters;
  const auto wait = [] { return keeps_its_frames(wait_for_ever); };
  const auto start = [&] {
    for (int index = 0; index < 60; ++index) {
      if (index % 3 == 0) {
        spawn([&] { touched.push_back(go_deep(deep)); }).detach();
        waiters.push_back(spawn(wait));
      } else {
        waiters.push_back(spawn({.stack_size = index % 3 == 1 ? 0 : 2 * mib}, [&] {
          touched.push_back(go_deep(deep));
          return wait();
        }));
      }
      yield_until_parked(waiters.back().id());
    }
    // On the stack that the worker then sleeps on.
    touched.push_back(go_deep(deep));
  };
  ASSERT_TRUE(scheduler.spawn(start).join());
  EXPECT_EQ(touched.size(), 61U);
  EXPECT_TRUE(all_leave_memory(touched));
  for (auto& waiter : waiters) EXPECT_TRUE(waiter.cancel().value());
}

TEST(StackTrimming, FibersThatKeepWakingAreTrimmedAndLoseNoWake) {
  Scheduler scheduler({.workers = 2, .always_migrate = true});
  std::array<void*, 16> touched{};
  std::array<Parker, touched.size()> gates;
  std::atomic<std::size_t> wakes = 0;
  std::latch started(touched.size());
  std::vector<Task<bool>> waiters;
  waiters.reserve(gates.size());
  for (std::size_t index = 0; index < gates.size(); ++index) {
    waiters.push_back(scheduler.spawn([&, index] {
      touched[index] = go_deep(deep);
      started.count_down();
      return keeps_its_frames([&] {
        while (gates[index].park()) ++wakes;
      });
    }));
  }
  started.wait();
  EXPECT_TRUE(comes_true([&] {
    const std::size_t expected = wakes + gates.size();
    for (Parker& gate : gates) gate.unpark();
    spin_until([&] { return wakes == expected; });
    return std::ranges::none_of(touched, is_in_memory);
  }));
  for (auto& waiter : waiters) EXPECT_TRUE(waiter.cancel().value());
}

TEST(StackTrimming, OneThreadDoesItWhetherItIsBusyOrAsleep) {
  Scheduler({.mode = Mode::current_thread}).run([] {
    void* touched = nullptr;
    const auto wait_after_going_deep = [&] {
      touched = go_deep(deep);
      return keeps_its_frames(wait_for_ever);
    };
    auto first = spawn(wait_after_going_deep);
    yield_until_parked(first.id());
    EXPECT_TRUE(comes_true([&] { return yield(), !is_in_memory(touched); }));

    auto second = spawn(wait_after_going_deep);
    yield_until_parked(second.id());
    EXPECT_TRUE(spawn_blocking([&] { return all_leave_memory({&touched, 1}); }).join().value());
    EXPECT_TRUE(first.cancel().value());
    EXPECT_TRUE(second.cancel().value());
  });
}

}  // namespace
}  // namespace weft::testing
