#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "stack_depth.hpp"

namespace weft::testing {
namespace {

constexpr int guard_install_advice = 102;

template <std::size_t FrameSize>
[[gnu::noinline]] int recurse(int levels) {
  std::array<char, FrameSize> frame;
  *detail::opaque(frame.data()) = 1;
  const int below = levels == 0 ? 0 : recurse<FrameSize>(levels - 1);
  return below + *detail::opaque(frame.data());
}

template <std::size_t FrameSize>
void overflow_a_fiber() {
  Scheduler({.workers = 1, .stack_size = 512 << 10}).run([] {
    // Neighbours, so that jumping the guard would land in mapped memory.
    for (int index = 0; index < 8; ++index) spawn(wait_for_ever).detach();
    yield();
    std::ignore = spawn("bottomless", [] { return recurse<FrameSize>(-1); }).join();
  });
}

constexpr const char* overflow_message =
    "stack overflow in task [0-9]+ \"bottomless\" .*stack_test.cpp.*its stack is 512 KiB";

TEST(StackDeathTest, EndlessRecursionDiesAtTheGuard) {
  EXPECT_EXIT(overflow_a_fiber<64>(), ::testing::KilledBySignal(SIGSEGV), overflow_message);
}

TEST(StackDeathTest, SoDoFramesLargerThanTheGuard) {
  EXPECT_EXIT(overflow_a_fiber<200'000>(), ::testing::KilledBySignal(SIGSEGV), overflow_message);
}

TEST(StackDeathTest, OtherFaultsReachTheEarlierHandler) {
  GTEST_FLAG_SET(death_test_style,
                 "threadsafe");  // a fresh process, where ours is not installed yet
  const auto fault = [] {
    std::signal(SIGSEGV, [](int) { _exit(42); });
    void* forbidden = mmap(nullptr, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    Scheduler({.workers = 1}).run([=] { *static_cast<volatile char*>(forbidden) = 1; });
  };
  EXPECT_EXIT(fault(), ::testing::ExitedWithCode(42), "");
}

TEST(StackDeathTest, AnEarlierOneShotHandlerIsCalledOnce) {
  const auto crash = [] {
    struct sigaction action{};
    action.sa_handler = [](int signal) {
      static std::atomic<int> calls = 0;
      if (++calls == 1) std::raise(signal);
      std::_Exit(calls);
    };
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_NODEFER);
    sigaction(SIGSEGV, &action, nullptr);
    Scheduler(one_thread()).run([] { std::raise(SIGSEGV); });
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // a process that has had no scheduler yet
  EXPECT_EXIT(crash(), ::testing::KilledBySignal(SIGSEGV), "");
}

TEST(Stacks, TheirSizeIsConfigurable) {
  EXPECT_EQ(
      Scheduler({.workers = 1, .stack_size = 16 << 20}).run([] { return recurse<4096>(1999); }),
      2000);
}

bool has_guard_regions() {
  void* page = mmap(nullptr, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  // An emulator may accept any advice and do nothing.
  const bool supported =
      madvise(page, 4096, -1) != 0 && madvise(page, 4096, guard_install_advice) == 0;
  munmap(page, 4096);
  return supported;
}

std::size_t count_mappings() {
  std::ifstream maps("/proc/self/maps");
  return std::count(std::istreambuf_iterator<char>(maps), {}, '\n');
}

TEST(Stacks, AHundredThousandParkedFibersFitTheDefaultMappingLimit) {
  if (sanitized) GTEST_SKIP() << "sanitizers take several mappings and much memory per fiber";
  if (!has_guard_regions()) GTEST_SKIP() << "this kernel has no guard regions";
  Scheduler({.workers = 2}).run([] {
    std::atomic<int> started = 0;
    scope([&](Scope& tasks) {
      for (int index = 0; index < 100'000; ++index) {
        tasks.spawn([&] { ++started, std::ignore = wait_for_ever(); });
      }
      yield_until([&] { return started == 100'000; });
      EXPECT_LT(count_mappings(), 5000U);
      tasks.request_cancel();
    });
  });
}

/// Makes this process's kernel look older than 6.13.
void refuse_guard_regions() {
  std::array<sock_filter, 6> filter{{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[2])),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, guard_install_advice, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog program{filter.size(), filter.data()};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
    std::_Exit(1);
  }
}

TEST(StackDeathTest, WithoutGuardRegionsStacksAreStillGuarded) {
  const auto overflow = [] {
    refuse_guard_regions();
    overflow_a_fiber<64>();
  };
  EXPECT_EXIT(overflow(), ::testing::KilledBySignal(SIGSEGV), overflow_message);
}

TEST(StackDeathTest, WithoutGuardRegionsTheMappingLimitIsAnErrorThatNamesIt) {
  std::size_t limit = 0;
  std::ifstream("/proc/sys/vm/max_map_count") >> limit;
  if (sanitized || limit > 300'000) GTEST_SKIP() << "the limit is out of reach";
  const auto park_too_many = [] {
    refuse_guard_regions();
    Scheduler(one_thread()).run([] {
      std::vector<Task<Result<void>>> tasks;
      tasks.reserve(300'000);
      do {
        tasks.push_back(spawn(wait_for_ever));
        yield();
      } while (!tasks.back().finished());
      std::fputs(tasks.back().join().error().message().c_str(), stderr);
      tasks.pop_back();
      for (auto& task : tasks) task.cancel() ? void() : std::_Exit(1);
    });
    std::_Exit(0);
  };
  EXPECT_EXIT(park_too_many(), ::testing::ExitedWithCode(0), "raise vm.max_map_count");
}

TEST(StackDeathTest, AParallelLoopThatRunsOutOfStacksSaysSoWhileItsCallsWait) {
  std::size_t limit = 0;
  std::ifstream("/proc/sys/vm/max_map_count") >> limit;
  if (sanitized || limit > 300'000) GTEST_SKIP() << "the limit is out of reach";
  const auto wait_in_too_many = [] {
    refuse_guard_regions();
    Scheduler(one_thread()).run([] {
      spawn([] { parallel_for(0, 300'000, [](int) { std::ignore = wait_for_ever(); }); }).detach();
      // Only a piece that was refused can end.
      yield_until([] {
        for (int round = 0; round < 1000; ++round) yield();
        return stats().totals.finished > 0;
      });
      std::_Exit(0);
    });
  };
  EXPECT_EXIT(wait_in_too_many(), ::testing::ExitedWithCode(0), "cannot be made.*max_map_count");
}

TEST(Stacks, IdleOnesAreGivenBackToTheSystemAndCanBeUsedAgain) {
  Scheduler scheduler({.workers = 1, .max_extra_workers = 0});
  std::vector<void*> frames;
  const auto park_many = [&] {
    frames.clear();
    scope([&](Scope& tasks) {
      for (int index = 0; index < 200; ++index) {
        tasks.spawn([&] {
          frames.push_back(__builtin_frame_address(0));
          std::ignore = wait_for_ever();
        });
      }
      yield_until([&] { return frames.size() == 200; });
      EXPECT_EQ(std::ranges::count_if(frames, is_in_memory), 200);
      tasks.request_cancel();
    });
  };
  scheduler.run(park_many);
  spin_until([&] { return std::ranges::count_if(frames, is_in_memory) < 40; });
  scheduler.run(park_many);
}

[[gnu::noinline]] std::size_t recurse_while_there_is_room() {
  if (stack_remaining() < 32 * std::size_t{1024}) return 0;
  std::array<char, 1000> padding{};
  detail::opaque(padding.data());
  const std::size_t depth = recurse_while_there_is_room();
  return depth + 1 + static_cast<std::size_t>(*detail::opaque(padding.data()));
}

TEST(Stacks, ARecursionCanStopShortOfTheEndOfAFibersOrAThreads) {
  constexpr std::size_t size = 256 * std::size_t{1024};
  Scheduler({.workers = 1, .stack_size = size}).run([&] {
    EXPECT_NEAR(static_cast<double>(stack_remaining()), size, size / 8.0);
    EXPECT_GT(recurse_while_there_is_room(), 100U);
    EXPECT_GT(spawn_blocking(recurse_while_there_is_room).join().value(), 100U);
  });
}

}  // namespace
}  // namespace weft::testing
