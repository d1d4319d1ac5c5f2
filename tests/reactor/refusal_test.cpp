// What happens when the system says no. Filters and limits cannot be lifted, so each is set up in
// a child process.

#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "reactor/crowd.hpp"

namespace weft::testing {
namespace {

void break_every_poller() {
  refuse_calls({SYS_io_uring_enter, SYS_epoll_pwait, SYS_epoll_pwait2, SYS_ppoll}, EIO);
#ifdef SYS_epoll_wait
  refuse_calls({SYS_epoll_wait}, EIO);
#endif
}

void exchange_a_word() {
  Connection link = connected();
  auto reader = start([&] { EXPECT_EQ(read_some(link.server), "word"); });
  await_io_waits();
  EXPECT_TRUE(link.client.write_all("word"));
  EXPECT_TRUE(reader.join());
}

std::string failure_to_start(const reactor::Options& options) {
  try {
    const Scheduler scheduler({.workers = 1, .plugins = {reactor::plugin(options)}});
  } catch (const std::exception& error) {
    return error.what();
  }
  return "it started";
}

void expect_fallback(const std::string& cause) {
  ::unsetenv("WEFT_REACTOR");
  Scheduler({.workers = 2, .plugins = {reactor::plugin()}}).run([&] {
    const reactor::Status status = reactor::status().value();
    EXPECT_EQ(status.backend, Backend::epoll);
    EXPECT_TRUE(status.reason.contains(cause)) << status.reason;
    exchange_a_word();
  });
  EXPECT_TRUE(failure_to_start({Backend::io_uring}).contains(cause));
  ::setenv("WEFT_REACTOR", "io_uring", 1);
  EXPECT_TRUE(failure_to_start({}).contains("WEFT_REACTOR asks for io_uring"));
  EXPECT_FALSE(reactor::status());
}

TEST(IoUringRefused, BySeccomp) {
  for (const unsigned call : {SYS_io_uring_setup, SYS_io_uring_enter, SYS_io_uring_register}) {
    // Where the setup is refused already, the later calls are never made.
    if (call != SYS_io_uring_setup && refusal_of(Backend::io_uring)) return;
    in_child([call] {
      refuse_calls({call}, EPERM);
      expect_fallback("Operation not permitted");
    });
  }
}

TEST(IoUringRefused, ByAnOldKernel) {
  in_child([] {
    refuse_calls({SYS_io_uring_setup, SYS_epoll_pwait2, SYS_pidfd_open}, ENOSYS);
    expect_fallback("Function not implemented");
    ::unsetenv("WEFT_REACTOR");
    Scheduler({.workers = 1, .plugins = {timers::plugin(), reactor::plugin()}}).run([] {
      auto child = io::Process::start({.program = "cat", .input = io::Redirect::pipe}).value();
      EXPECT_EQ(error_of(wait_for(child.async_wait(), 2ms)), Errc::timed_out);
      child.input().close();
      EXPECT_TRUE(child.wait().value().success());
    });
  });
}

bool is_unprivileged_and_unable_to_lock() {
  __user_cap_header_struct this_thread{.version = _LINUX_CAPABILITY_VERSION_3, .pid = 0};
  const std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> no_capabilities{};
  const rlimit none{0, 0};
  return ::setrlimit(RLIMIT_MEMLOCK, &none) == 0 &&
         ::syscall(SYS_capset, &this_thread, no_capabilities.data()) == 0;
}

TEST(IoUringRefused, ByTheLimitOnLockedMemory) {
  if (const auto refusal = refusal_of(Backend::io_uring)) GTEST_SKIP() << *refusal;
  in_child([] {
    ASSERT_TRUE(is_unprivileged_and_unable_to_lock());
    // Not every kernel counts rings against the limit.
    if (failure_to_start({Backend::io_uring}) != "it started") return expect_fallback("MEMLOCK");
    Scheduler({.workers = 1, .plugins = {reactor::plugin()}}).run(exchange_a_word);
  });
}

TEST(Settings, WrongOnesAreNamed) {
  EXPECT_TRUE(failure_to_start({.queue_depth = 0}).contains("queue_depth is 0"));
  ::setenv("WEFT_REACTOR", "select", 1);
  const std::string message = failure_to_start({});
  EXPECT_TRUE(message.contains("WEFT_REACTOR") && message.contains("epoll")) << message;
  EXPECT_EQ(failure_to_start({Backend::epoll}), "it started");
  ::setenv("WEFT_REACTOR", " EPoll ", 1);
  EXPECT_EQ(reactor::Loop().status().backend, Backend::epoll);
  ::unsetenv("WEFT_REACTOR");
}

TEST(Settings, APluginServesOneSchedulerAtATime) {
  const Config config{.workers = 1, .plugins = {reactor::plugin()}};
  for (int use = 0; use < 2; ++use) {
    Scheduler scheduler(config);
    EXPECT_THROW(Scheduler{config}, std::logic_error);
    scheduler.run(exchange_a_word);
  }
}

TEST(IoUringRefused, OnlyAfterTheStart) {
  if (const auto refusal = refusal_of(Backend::io_uring)) GTEST_SKIP() << *refusal;
  in_child([] {
    const TemporaryFolder folder;
    // A read that has to give way first joins no batch, so no turn may end by time.
    ManualClock clock;
    Scheduler({.plugins = {reactor::plugin()}, .mode = Mode::current_thread, .clock = &clock})
        .run([&] {
          auto file = io::File::create(folder / "file").value();
          for (const std::string_view word : {"before ", "after"}) {
            Crowd(8).release();
            EXPECT_TRUE(file.write_all(word));
            refuse_calls({SYS_io_uring_enter}, EPERM);
          }
          EXPECT_EQ(reactor_metric("batched_total").at(0), 8);
          EXPECT_EQ(io::read_file(folder / "file").value(), "before after");
        });
  });
}

void limit_descriptors(rlim_t count) {
  const rlimit limit{count, count};
  ASSERT_EQ(::setrlimit(RLIMIT_NOFILE, &limit), 0);
}

std::size_t open_descriptors() {
  return static_cast<std::size_t>(
      std::ranges::distance(std::filesystem::directory_iterator("/proc/self/fd")));
}

WEFT_ON_EACH_BACKEND(FewDescriptors);

TEST_P(FewDescriptors, ManyWorkersLeaveMostOfThem) {
  if (GetParam() == Backend::kqueue) GTEST_SKIP() << "the emulation takes five for each queue";
  for (const auto& [workers, limit] : {std::pair(256U, 1024U), std::pair(64U, 64U)}) {
    in_child([&] {
      limit_descriptors(limit);
      run(
          [&] {
            EXPECT_LT(open_descriptors(), limit / 2);
            Crowd(8, {.worker = workers - 1}).release();
            EXPECT_LT(open_descriptors(), limit / 2);
          },
          {.workers = workers});
    });
  }
}

TEST_P(FewDescriptors, AreEnoughForConnectionsThatComeAndGo) {
  in_child([&] {
    run(
        [] {
          constexpr std::size_t pairs = 16;
          limit_descriptors(open_descriptors() + 3 * pairs + 32);
          std::vector<Task<void>> tasks;
          while (tasks.size() < pairs) {
            // On one worker, so that most sockets are watched by another than the one that closes.
            tasks.push_back(weft::spawn({.worker = 0}, [] {
              auto listener = TcpListener::bind("127.0.0.1:0").value();
              for (int round = 0; round < 15; ++round) {
                Connection link = connect_to(listener);
                for (TcpStream* end : {&link.client, &link.server}) {
                  EXPECT_EQ(weft::select_in_order(end->async_read_all(), AfterTheOthers()).index(),
                            1U);
                }
                weft::yield();
              }
            }));
          }
          join_each(tasks);
        },
        {.workers = 8});
  });
}

WEFT_ON_EACH_BACKEND(Failure);

TEST_P(Failure, EndsIoWithAnErrorWhileOtherTasksGoOn) {
  in_child([&] {
    const TemporaryFolder folder;
    run(
        [&] {
          Connection link = connected();
          Connection later = connected();
          auto file = io::File::create(folder / "file").value();
          auto reader = start(
              [&] { EXPECT_EQ(error_of(link.server.read_all()), io::IoErrc::reactor_failed); });
          await_io_waits();
          EXPECT_TRUE(weft::sleep(1ms));
          break_every_poller();
          EXPECT_TRUE(file.write_all("batched as it fails"));
          EXPECT_TRUE(reader.join());

          EXPECT_EQ(reactor::status()->failure, os(EIO));
          EXPECT_EQ(error_of(link.server.write("x")), io::IoErrc::reactor_failed);
          EXPECT_EQ(error_of(later.server.read_all()), io::IoErrc::reactor_failed);
          EXPECT_TRUE(weft::sleep(1ms));
          EXPECT_EQ(io::read_file(folder / "file").value(), "batched as it fails");
        },
        {.workers = 1});
  });
}

TEST_P(Failure, EndsTheOperationsOfALoop) {
  in_child([&] {
    reactor::Loop loop({GetParam()});
    const Connection link = connected();
    std::vector<std::error_code> errors;
    const auto note = [&](Result<std::size_t> result) { errors.push_back(error_of(result)); };
    loop.wait_readable(link.server.native_handle(), note);
    break_every_poller();
    loop.run();
    loop.wait_writable(link.server.native_handle(), note);
    loop.run();
    EXPECT_EQ(errors, std::vector(2, make_error_code(io::IoErrc::reactor_failed)));
    EXPECT_EQ(loop.status().failure, os(EIO));
  });
}

TEST_P(Failure, AForkedChildIsToldAndLeavesItsParentAlone) {
  in_child([] {
    Connection link = connected();
    begin_watching(link.server);
    const pid_t child = ::fork();
    if (child == 0) {
      const bool told = error_of(link.server.read_all()) == io::IoErrc::forked;
      link.server.close();
      std::_Exit(told ? 0 : 1);
    }
    int status = -1;
    EXPECT_EQ(::waitpid(child, &status, 0), child);
    EXPECT_EQ(status, 0);
    std::thread reader([&] { EXPECT_EQ(read_some(link.server), "parent"); });
    await_parked(WaitKind::io);
    EXPECT_TRUE(link.client.write_all("parent"));
    reader.join();
  });
}

}  // namespace
}  // namespace weft::testing
