// `exit` destroys static objects that the caller, and other threads, are still using.

#include <weft/gc.hpp>
#include <weft/weft.hpp>

#include <gtest/gtest.h>

#include "support/await_parked.hpp"

namespace {
bool leaves_stacks_behind = false;
}

// LeakSanitizer does not look at suspended stacks, and would report all that they own.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" int __lsan_is_turned_off() { return leaves_stacks_behind ? 1 : 0; }

namespace weft::testing {
namespace {

constexpr int chosen_status = 42;

[[noreturn]] void leave() { std::exit(chosen_status); }

Co<void> leave_from_coroutine() {
  leave();
  co_return;
}

void expect_status(const std::function<void()>& program) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto run = [&] {
    leaves_stacks_behind = true;
    // It runs last, and so shows that all the destructors have.
    std::atexit([] { std::fputs("the last handler", stderr); });
    program();
  };
  EXPECT_EXIT(run(), ::testing::ExitedWithCode(chosen_status), "the last handler$");
}

/// Runs `last_words` as the main task, while another keeps allocating and spawning.
void with_static_runtime(const std::function<void()>& last_words, Mode mode = Mode::threaded) {
  expect_status([&] {
    static gc::Heap heap;
    static Scheduler scheduler(with_default_plugins(
        {.workers = mode == Mode::threaded ? 2U : 1U, .plugins = {heap.plugin()}, .mode = mode}));
    scheduler.run([&] {
      spawn([] {
        for (;; yield()) scheduler.spawn([] { (void)heap.make<long>(1); }).join().value();
      }).detach();
      last_words();
    });
  });
}

TEST(ExitDeathTest, InATask) {
  for (const Mode mode : {Mode::threaded, Mode::current_thread, Mode::deterministic}) {
    with_static_runtime(leave, mode);
  }
}

TEST(ExitDeathTest, InACoroutineAJobOrACallback) {
  with_static_runtime([] { (void)spawn(leave_from_coroutine).join(); });
  with_static_runtime([] { (void)spawn_blocking(leave).join(); });
  with_static_runtime([] {
    static ThreadPool pool(1);
    (void)pool.spawn(leave).join();
  });
  with_static_runtime([] {
    CallbackTimer timer(leave);
    timer.reset(Duration::zero());
    (void)Event().wait();
  });
}

TEST(ExitDeathTest, OnAnotherThreadDuringARun) {
  with_static_runtime([] {
    std::thread([] {
      await_parked(WaitKind::event);
      await_parked(WaitKind::other);  // `run`
      leave();
    }).detach();
    (void)Event().wait();
  });
}

TEST(ExitDeathTest, WithAStaticHandleAndAStaticTimerInUse) {
  with_static_runtime([] {
    static Timer timer(std::chrono::hours(1));
    static const Task<void> waiter = spawn([] { (void)timer.wait(); });
    while (count_parked(WaitKind::timer) == 0) yield();
    leave();
  });
}

TEST(ExitDeathTest, OnAnAttachedThread) {
  expect_status([] {
    static gc::Heap heap;
    const gc::Mutator attached(heap);
    leave();
  });
}

TEST(ExitDeathTest, WithAnotherThreadsStaticMutator) {
  expect_status([] {
    static gc::Heap heap;
    static const gc::Mutator attached(heap);
    std::thread(leave).join();
  });
}

TEST(ExitDeathTest, OutsideARunStillShutsDownInOrder) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  struct Farewell {
    ~Farewell() { std::fputs("destroyed", stderr); }
  };
  const auto program = [] {
    static gc::Heap heap;
    static Scheduler scheduler({.workers = 1, .plugins = {heap.plugin()}});
    scheduler
        .spawn([] {
          (void)Event().wait();
          (void)heap.make<Farewell>();
          std::fputs("cancelled, ", stderr);
        })
        .detach();
    leave();
  };
  EXPECT_EXIT(program(), ::testing::ExitedWithCode(chosen_status), "cancelled, destroyed");
}

TEST(ExitDeathTest, TheSameDestructorsStillNameMisuseAtOtherTimes) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto destroy_own_scheduler = [] {
    auto scheduler = std::make_unique<Scheduler>();
    scheduler->run([&] { scheduler.reset(); });
  };
  EXPECT_DEATH(destroy_own_scheduler(), "cannot destroy a Scheduler");
  const auto destroy_heap_in_use = [] {
    auto heap = std::make_unique<gc::Heap>();
    const gc::Mutator attached(*heap);
    heap.reset();
  };
  EXPECT_DEATH(destroy_heap_in_use(), "a gc::Heap was destroyed while");
}

}  // namespace
}  // namespace weft::testing
