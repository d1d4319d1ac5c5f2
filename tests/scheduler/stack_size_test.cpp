#include <sys/resource.h>

#include <csignal>
#include <fstream>
#include <set>

#include "stack_depth.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(StackSize);

constexpr std::size_t large = 16 * mib;  // more than a thread's own

/// Whether the caller is near the top of a stack of `size`.
bool has_stack_of(std::size_t size) {
  const std::size_t remaining = stack_remaining();
  return remaining <= size && remaining > size - 24 * kib;
}

bool uses_a_large_stack() {
  const bool had_it = has_stack_of(large);
  go_deep(large - mib);
  yield();
  return had_it && has_stack_of(large);
}

Co<bool> has_a_large_stack_at_each_step() {
  bool has_it = has_stack_of(large);
  co_await async_yield();
  has_it &= has_stack_of(large);
  auto child = spawn([] { return stack_remaining() < 2 * mib; });
  has_it &= (co_await child.async_join()).value();
  co_return has_it&& has_stack_of(large) && (yield(), has_stack_of(large));
}

TEST_P(StackSize, AppliesToEveryWayOfSpawning) {
  constexpr TaskOptions options{.stack_size = large};
  Scheduler scheduler(config());
  EXPECT_TRUE(scheduler.spawn(options, uses_a_large_stack).join().value());
  EXPECT_TRUE(ThreadPool(1).spawn(options, uses_a_large_stack).join().value());
  scheduler.run([&] {
    EXPECT_TRUE(spawn(options, uses_a_large_stack).join().value());
    EXPECT_TRUE(spawn(options, has_a_large_stack_at_each_step).join().value());
    EXPECT_TRUE(spawn_blocking(options, uses_a_large_stack).join().value());
    EXPECT_TRUE(spawn({.worker = 0, .stack_size = large}, uses_a_large_stack).join().value());
    scope([&](Scope& tasks) { tasks.spawn(options, [] { EXPECT_TRUE(uses_a_large_stack()); }); });
  });
}

TEST_P(StackSize, TasksOfSeveralSizesNeverGetEachOthers) {
  Config settings = config();
  settings.stack_size = 512 * kib;
  Scheduler(settings).run([] {
    scope([](Scope& tasks) {
      for (int round = 0; round < 20; ++round) {
        for (const std::size_t size : {0 * kib, 128 * kib, 512 * kib, 3 * mib}) {
          tasks.spawn({.stack_size = size}, [=] {
            if (round % 2 == 0) yield();
            EXPECT_TRUE(has_stack_of(size == 0 ? 512 * kib : size)) << size;
          });
        }
      }
    });
  });
}

TEST(SizedStacks, AJobsThreadGoesFromOneSizeToAnotherAndPassesOnExceptions) {
  ThreadPool pool(1);
  for (const std::size_t size : {mib, mib, 128 * kib}) {
    EXPECT_TRUE(
        pool.spawn({.stack_size = size}, [=] { return has_stack_of(size); }).join().value());
  }
  auto thrower = pool.spawn({.stack_size = mib}, [] { throw std::runtime_error("from deep"); });
  EXPECT_CONTAINS(thrower.join().error().message(), "from deep");
  void* touched = pool.spawn({.stack_size = mib}, [] { return go_deep(mib / 2); }).join().value();
  EXPECT_FALSE(is_in_memory(touched));
  EXPECT_GT(pool.spawn(stack_remaining).join().value(), mib);
}

TEST(SizedStacks, SimilarSizesShareAStackAndAWaitingCoroutineHoldsNone) {
  Scheduler(one_thread()).run([] {
    std::set<void*> frames;
    const auto note_frame = [&] { frames.insert(__builtin_frame_address(0)); };
    for (std::size_t size = mib + 1; size < mib + 100; ++size) {
      EXPECT_TRUE(spawn({.stack_size = size}, note_frame).join());
    }
    EXPECT_EQ(frames.size(), 1U);
    frames.clear();
    scope([&](Scope& tasks) {
      for (int index = 0; index < 100; ++index) {
        tasks.spawn({.stack_size = mib}, [&]() -> Co<> {
          note_frame();
          Parker never_unparked;
          std::ignore = co_await never_unparked.async_park();
        });
      }
      tasks.spawn([&] { tasks.request_cancel(); });
    });
    EXPECT_EQ(frames.size(), 1U);
  });
}

TEST(SizedStacks, AnInspectorReadsThem) {
  Scheduler(one_thread()).run([] {
    auto task = spawn({.stack_size = large}, wait_for_ever);
    yield_until_parked(task.id());
    EXPECT_GE(look_at(task.id(), true).stack.size(), 3U);
    EXPECT_EQ(task.cancel().value().error(), Errc::cancelled);
  });
}

TEST(SizedStacks, ASizeOutOfRangeIsRefusedAtTheSpawn) {
  Scheduler(one_thread()).run([] {
    for (const std::size_t size : {std::size_t{1}, 32 * kib - 1, 1024 * mib + 1, SIZE_MAX}) {
      const std::string expected =
          "TaskOptions::stack_size is " + std::to_string(size) + "; it accepts 32768 to 1073741824";
      const TaskOptions options{.stack_size = size};
      EXPECT_CONTAINS(message_of<std::invalid_argument>([&] { spawn(options, [] {}).detach(); }),
                      expected);
      EXPECT_CONTAINS(
          message_of<std::invalid_argument>([&] { spawn_blocking(options, [] {}).detach(); }),
          expected);
    }
  });
}

TEST(SizedStackDeathTest, AnOverflowNamesTheTaskItsSizeAndTheOption) {
  constexpr TaskOptions options{.name = "deep", .stack_size = 128 * kib};
  const auto overflow = [] { go_deep(*detail::opaque(&mib)); };
  const char* message = "\"deep\" .*its stack is 128 KiB; raise its TaskOptions::stack_size";
  EXPECT_EXIT(std::ignore = Scheduler({.workers = 1}).spawn(options, overflow).join(),
              ::testing::KilledBySignal(SIGSEGV), message);
  EXPECT_EXIT(std::ignore = ThreadPool(1).spawn(options, overflow).join(),
              ::testing::KilledBySignal(SIGSEGV), message);
}

/// False if the limit has no effect, as under an emulator.
bool leave_address_space(std::size_t room) {
  std::size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  const rlim_t bytes = pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE)) + room;
  const rlimit limit{bytes, bytes};
  setrlimit(RLIMIT_AS, &limit);
  return mmap(nullptr, 2 * room, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED;
}

TEST(SizedStackDeathTest, ATaskWhoseStackIsRefusedFailsWithoutRunning) {
  if (sanitized) GTEST_SKIP() << "sanitizers cannot run under a limit on address space";
  const auto ask_too_much = [] {
    if (!leave_address_space(512 * mib)) std::_Exit(0);
    Scheduler(one_thread()).run([] {
      constexpr TaskOptions options{.stack_size = 1024 * mib};
      const auto capture = std::make_shared<int>();
      std::array tasks{spawn(options, [capture] { std::_Exit(1); }),
                       spawn(options, [capture]() -> Co<> { co_return std::_Exit(2); }),
                       spawn_blocking(options, [capture] { std::_Exit(3); })};
      for (Task<>& task : tasks) {
        if (!task.join().error().message().contains("TaskOptions::stack_size")) std::_Exit(4);
      }
      std::_Exit(capture.use_count() == 1 ? 0 : 5);
    });
  };
  EXPECT_EXIT(ask_too_much(), ::testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace weft::testing
