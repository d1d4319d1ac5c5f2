// What a child inherits, how long it lives, and who reaps it.

#include <sys/syscall.h>
#include <sys/wait.h>
#include <fstream>

#include "process/darwin_waitid.hpp"
#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

using io::Process;
using io::Redirect;

std::size_t count_threads() {
  return static_cast<std::size_t>(
      std::distance(std::filesystem::directory_iterator("/proc/self/task"), {}));
}

void await_reaped(int id) {
  while (::kill(id, 0) == 0) std::this_thread::yield();
}

/// It runs until it is killed, or the test has long timed out.
Process start_idler(bool kill_on_drop = false) {
  return Process::start({.program = "sleep", .arguments = {"400"}, .kill_on_drop = kill_on_drop})
      .value();
}

/// With a pidfd, and as on systems that have none.
class Children : public ::testing::TestWithParam<bool> {
 protected:
  static void in_new_process(const std::function<void()>& body) {
    in_child([&] {
      if (!GetParam()) refuse_calls({SYS_pidfd_open}, ENOSYS);
      body();
    });
  }
};
INSTANTIATE_TEST_SUITE_P(, Children, ::testing::Bool(), [](const auto& test) {
  return test.param ? "with_pidfd" : "without_pidfd";
});

TEST_P(Children, ThatAreDroppedShareAThreadAndLeaveAStrangersStatusAlone) {
  in_new_process([] {
    const pid_t stranger = ::fork();
    if (stranger == 0) std::_Exit(7);
    std::vector<int> ids(30);
    for (int& id : ids) id = start_idler().id();
    EXPECT_LE(count_threads(), 10U);
    for (const int id : ids) ::kill(id, SIGKILL);
    for (const int id : ids) await_reaped(id);
    int status = 0;
    EXPECT_EQ(::waitpid(stranger, &status, 0), stranger);
    EXPECT_EQ(WEXITSTATUS(status), 7);
  });
}

TEST_P(Children, AreKilledWithTheirProcessOnlyIfAsked) {
  in_new_process([] {
    const int spared = start_idler().id();
    const int killed = start_idler(true).id();
    await_reaped(killed);

    Process first = start_idler(true);
    Process moved = std::move(first);
    auto ending = moved.async_wait();
    if (const pid_t copy = ::fork(); copy == 0) {
      std::destroy_at(&moved);
      std::_Exit(0);
    } else {
      EXPECT_EQ(::waitpid(copy, nullptr, 0), copy);
    }
    EXPECT_EQ(error_of(wait_for(ending, 5ms)), Errc::timed_out);
    moved = start_idler(true);
    EXPECT_EQ(weft::wait(ending).value().signal, SIGKILL);
    EXPECT_EQ(::kill(spared, SIGKILL), 0);
  });
}

TEST_P(Children, CanBeSignalledUntilTheyAreWaitedFor) {
  in_new_process([] {
    auto child = Process::start({.program = "true", .output = Redirect::pipe}).value();
    EXPECT_EQ(child.output().read_all().value(), "");
    EXPECT_TRUE(child.send_signal(0));
    EXPECT_TRUE(child.wait().value().success());
    EXPECT_EQ(error_of(child.send_signal(0)), os(ESRCH));
  });
}

TEST_P(Children, ThatTheSystemReapsEndTheWaitWithAnError) {
  in_new_process([] {
    std::signal(SIGCHLD, SIG_IGN);
    const Process other = start_idler(true);
    Process child = start_idler();
    std::thread waiter([&] { EXPECT_EQ(error_of(child.wait()), os(ECHILD)); });
    await_parked(WaitKind::io);
    EXPECT_TRUE(child.kill());
    waiter.join();
  });
}

TEST(OnDarwin, AChildThatWasStoppedAndContinuedIsWaitedFor) {
  in_child([] {
    refuse_calls({SYS_pidfd_open}, ENOSYS);
    imitate_darwin_waitid();
    ::setenv("WEFT_REACTOR", "kqueue", 1);
    auto child = Process::start({.program = "cat", .input = Redirect::pipe}).value();
    const int dropped = start_idler().id();
    std::thread waiter([&] { EXPECT_TRUE(child.wait().value().success()); });
    await_parked(WaitKind::io);
    for (const int id : {child.id(), dropped}) {
      const int before = stops_reported_by_waitid();
      ::kill(id, SIGSTOP);
      while (stops_reported_by_waitid() == before) std::this_thread::yield();
      EXPECT_TRUE(Process::start({.program = "true"}).value().wait().value().success());
      ::kill(id, SIGCONT);
    }
    child.input().close();
    waiter.join();
    ::kill(dropped, SIGKILL);
    await_reaped(dropped);
  });
}

TEST(AChild, StartsWithNoSignalIgnored) {
  in_child([] {
    for (const int number : {SIGPIPE, SIGHUP, SIGINT, SIGRTMAX}) std::signal(number, SIG_IGN);
    auto child = Process::start({.program = "grep",
                                 .arguments = {"-E", "Sig(Ign|Blk)", "/proc/self/status"},
                                 .output = Redirect::pipe});
    EXPECT_EQ(child.value().output().read_all().value(),
              "SigBlk:\t0000000000000000\nSigIgn:\t0000000000000000\n");
  });
}

bool has_thread_named(const std::string& name) {
  return std::ranges::any_of(std::filesystem::directory_iterator("/proc/self/task"),
                             [&](const std::filesystem::path& thread) {
                               std::string own;
                               std::ifstream(thread / "comm") >> own;
                               return own == name;
                             });
}

// The signal is sent when the thread that started the child ends. Idle threads take 10 s to retire.
TEST(AChild, ThatAsksToDieWithItsParentOutlivesWorkersAndIdleThreads) {
  in_child([] {
    Process child = Scheduler({.workers = 1}).run([] {
      return Process::start({.program = "setpriv",
                             .arguments = {"--pdeathsig", "KILL", "cat"},
                             .input = Redirect::pipe})
          .value();
    });
    EXPECT_TRUE(io::read_file("/proc/self/comm"));
    ASSERT_TRUE(has_thread_named("weft-files"));
    while (has_thread_named("weft-files")) {
      ASSERT_EQ(error_of(wait_for(child.async_wait(), 50ms)), Errc::timed_out);
    }
    child.input().close();
    EXPECT_TRUE(child.wait().value().success());
  });
}

}  // namespace
}  // namespace weft::testing
