// Signals and child processes.

#include <sys/wait.h>
#include <csignal>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

using io::Process;
using io::Redirect;
using io::Signals;

WEFT_ON_EACH_BACKEND(System);

TEST_P(System, EveryListenerHearsASignal) {
  run([] {
    auto first = Signals::listen({SIGUSR1, SIGUSR2}).value();
    auto second = Signals::listen({SIGUSR1}).value();
    EXPECT_EQ(error_of(wait_for(first.async_wait(), 1ms)), Errc::timed_out);
    auto waiter = start([&] { EXPECT_EQ(second.wait().value(), SIGUSR1); });
    await_io_waits();
    ::kill(::getpid(), SIGUSR1);
    EXPECT_EQ(first.wait().value(), SIGUSR1);
    EXPECT_TRUE(waiter.join());
  });
}

TEST(Signal, RepeatsCountAsOneAndHideNoOther) {
  auto signals = Signals::listen({SIGUSR1, SIGUSR2}).value();
  for (const int number : {SIGUSR1, SIGUSR1, SIGUSR2}) std::raise(number);
  EXPECT_EQ(signals.wait().value(), SIGUSR1);
  std::raise(SIGUSR1);
  EXPECT_EQ(signals.wait().value(), SIGUSR2);
  EXPECT_EQ(signals.wait().value(), SIGUSR1);
  EXPECT_FALSE(weft::try_select(signals.async_wait()));
}

TEST(Signal, TheEarlierHandlerComesBackAfterTheLastListener) {
  static std::atomic<int> caught;
  caught = 0;
  const auto original = std::signal(SIGUSR1, [](int) { ++caught; });
  {
    auto kept = Signals::listen({SIGUSR1}).value();
    EXPECT_TRUE(Signals::listen({SIGUSR1}));
    std::raise(SIGUSR1);
    EXPECT_EQ(caught, 0);
  }
  EXPECT_EQ(error_of(Signals::listen({SIGUSR1, SIGSTOP})), os(EINVAL));
  std::raise(SIGUSR1);
  EXPECT_EQ(caught, 1);
  std::signal(SIGUSR1, original);
}

TEST(Signal, WhatCannotBeListenedForIsRefused) {
  for (const int number : {0, -1, 1000, SIGKILL, SIGSEGV}) {
    EXPECT_EQ(error_of(Signals::listen({number})), os(EINVAL));
  }
  std::vector<Signals> all;
  while (all.size() < Signals::max_listeners) all.push_back(Signals::listen({SIGUSR1}).value());
  EXPECT_EQ(error_of(Signals::listen({SIGUSR1})), os(ENOSPC));
}

TEST_P(System, AChildTalksThroughPipes) {
  run([] {
    auto child =
        Process::start({.program = "sh",
                        .arguments = {"-c", "cat; echo \"$WORD $1\" >&2; exit 3", "sh", "$(x)"},
                        .input = Redirect::pipe,
                        .output = Redirect::pipe,
                        .error = Redirect::pipe,
                        .environment = {{"WORD=oops", "PATH=/bin:/usr/bin"}}})
            .value();
    const std::string sent = pattern(200'000);
    auto feeder = start([&] {
      EXPECT_TRUE(child.input().write_all(sent));
      child.input().close();
    });
    EXPECT_TRUE(child.output().read_all().value() == sent);
    EXPECT_EQ(child.error().read_all().value(), "oops $(x)\n");
    EXPECT_TRUE(feeder.join());
    EXPECT_EQ(child.wait().value().code, 3);
    EXPECT_EQ(child.wait().value().code, 3);
  });
}

TEST_P(System, AWaitForAChildTimesOutAndThenSeesItsSignal) {
  run([] {
    auto child = Process::start({.program = "cat", .input = Redirect::pipe}).value();
    EXPECT_EQ(error_of(wait_for(child.async_wait(), 1ms)), Errc::timed_out);
    auto waiter = start([&] { EXPECT_EQ(child.wait().value().signal, SIGTERM); });
    await_wait_named("exit of process " + std::to_string(child.id()));
    EXPECT_TRUE(child.send_signal(SIGTERM));
    EXPECT_TRUE(waiter.join());
    EXPECT_EQ(error_of(child.kill()), os(ESRCH));
  });
}

TEST(Child, RunsInItsDirectoryOrSaysWhyNot) {
  auto child = Process::start({.program = "pwd", .output = Redirect::pipe, .directory = "/"});
  EXPECT_EQ(child.value().output().read_all().value(), "/\n");
  EXPECT_TRUE(child->wait().value().success());
  EXPECT_EQ(error_of(Process::start({.program = "/no/such/program"})), os(ENOENT));
  EXPECT_EQ(error_of(Process::start({.program = "pwd", .directory = "/no/such"})), os(ENOENT));
  EXPECT_EQ(error_of(Process::start({.program = "pwd", .arguments = {std::string(1, '\0')}})),
            os(EINVAL));
}

TEST(Child, ThatIsAbandonedLeavesNoZombie) {
  const int id = Process::start({.program = "cat", .input = Redirect::pipe}).value().id();
  siginfo_t ending{};
  while (::waitid(P_PID, static_cast<id_t>(id), &ending, WEXITED | WNOWAIT) == 0) {
    std::this_thread::yield();
  }
  EXPECT_EQ(errno, ECHILD);
}

}  // namespace
}  // namespace weft::testing
