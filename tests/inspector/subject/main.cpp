// The program that the tests inspect: weft-inspector-subject SCENARIO [SIZE]
//
// It prints "ready", answers each line of standard input with one line, and ends with the input.

#include <weft/inspector.hpp>

#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <iostream>
#include <map>
#include <optional>

#include "scenarios.hpp"
#include "support/await_parked.hpp"

namespace subject {
namespace {

void say(const char* line) {
  std::puts(line);
  std::fflush(stdout);
}

void idle(Stage& /*stage*/) {
  announce_ready();
  wait_until_cancelled();
}

void obey(weft::Scheduler& scheduler) {
  std::optional<weft::Scheduler> second;
  for (std::string order; std::getline(std::cin, order); say("done")) {
    if (order == "run a task") {
      scheduler.spawn([] {}).join().value();
    } else if (order == "start a second runtime") {
      second.emplace(weft::Config{.workers = 1, .plugins = {weft::inspector::plugin()}});
      second->spawn("second", wait_until_cancelled).detach();
    } else if (order == "stop the first runtime") {
      scheduler.shutdown();
    } else if (order == "stop the second runtime") {
      second.reset();
    } else {
      std::abort();
    }
  }
}

/// An agent with no scheduler, which a forked child destroys before the parent calls exit.
[[noreturn]] void fork_and_exit() {
  std::optional<weft::inspector::Agent> agent(std::in_place);
  if (fork() == 0) {
    agent.reset();
    _exit(0);
  }
  int status = 1;
  wait(&status);
  announce_ready();
  std::cin.get();
  std::exit(status == 0 ? 0 : 1);
}

}  // namespace

void announce_ready() { say("ready"); }

void await_waiters(weft::WaitKind kind, std::size_t count) {
  while (weft::testing::count_parked(kind) < count) weft::yield();
}

}  // namespace subject

int main(int count, char** words) {
  using namespace subject;
  const std::map<std::string, void (*)(Stage&)> scenarios{{"idle", idle},
                                                          {"variety", variety},
                                                          {"hostile", hostile_text},
                                                          {"deadlocks", deadlocks},
                                                          {"breakable", breakable_cycles},
                                                          {"churn", churn},
                                                          {"spin", spin},
                                                          {"split", split},
                                                          {"contended", contended},
                                                          {"cache", cache},
                                                          {"markup", markup},
                                                          {"blocked", blocked},
                                                          {"restless", restless},

                                                          {"crowd", crowd},
                                                          {"chain", chain}};
  const std::string name = count > 1 ? words[1] : "idle";
  if (name == "fork") fork_and_exit();

  Stage stage;
  stage.size = count > 2 ? std::stoul(words[2]) : 0;
  weft::Scheduler scheduler({.workers = 2,
                             .plugins = {weft::timers::plugin(), weft::reactor::plugin(),
                                         stage.heap.plugin(), weft::inspector::plugin()},
                             .max_extra_workers = 0,
                             .stall_report_after = weft::Duration::zero()});
  auto scenario = scheduler.spawn("scenario", [&] { scenarios.at(name)(stage); });
  obey(scheduler);
  stage.closing = true;
  return scenario.cancel() ? 0 : 1;
}
