// weft-hang-corpus [--unprivileged] [--allocator NAME]
//     Checks every program, each in a process of its own, and prints what was found. It fails on
//     any false alarm or wrong evidence, or unless the scan finds over 80% of the hangs. The
//     allocator is the one that the scan must see; under "own", `new` is this file's, and nothing
//     need be found.
// weft-hang-corpus --serve NAME...
//     Runs those programs with an agent, prints "ready", and ends with standard input.
// weft-hang-corpus --abandon NAME
//     The same, but then only waits for the tasks, until it is killed.

#include <weft/inspector.hpp>

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <iostream>
#include <map>
#include <thread>

#include "corpus.hpp"
#include "own_new.hpp"

namespace corpus {
namespace {

/// The bits of a check's exit status.
enum Finding : int {
  leak_found = 1,
  false_alarm = 2,
  wrong_evidence = 4,
  broken = 8,
  checked = 64
};

bool is_stuck(const weft::TaskSnapshot& task) { return task.name.starts_with("stuck"); }

/// The registers and old frames of a worker that is still awake would hide leaks.
bool workers_sleep() {
  for (const weft::SchedulerSnapshot& scheduler : weft::snapshot_schedulers()) {
    if (!std::ranges::all_of(scheduler.workers, &weft::WorkerSnapshot::asleep)) return false;
  }
  return true;
}

/// Until two looks find every task in the same wait, apart from the live ones.
void await_rest() {
  using Waits = std::map<weft::TaskId, std::uint32_t>;
  std::optional<Waits> before;
  for (;; std::this_thread::sleep_for(1ms)) {
    Waits waits;
    bool all_wait = true;
    bool has_runner = false;
    for (const weft::TaskSnapshot& task : weft::snapshot_tasks()) {
      if (task.kind == weft::TaskKind::thread || task.state == weft::TaskState::finished) continue;
      has_runner |= task.name == "live runner";
      if (task.name == "live runner" || task.name.ends_with(" job")) continue;
      all_wait = all_wait && task.state == weft::TaskState::waiting;
      waits[task.id] = task.wait_sequence;
    }
    if (all_wait && before == waits && (has_runner || workers_sleep())) return;
    before = all_wait ? std::optional(waits) : std::nullopt;
  }
}

void launch(weft::Scheduler& scheduler, const Program& program, bool stays) {
  weft::Event started;
  const auto run = [&program, &started, stays] {
    program.stuck > 0 ? program.start() : run_to_end("setup", program.start);
    started.set();
    if (stays) stay_alive();
  };
  scheduler.spawn("live main", run).detach();
  std::ignore = started.wait();
  // On a thread of its own, as looking leaves the objects' addresses on the stack.
  std::thread(await_rest).join();
}

weft::Config two_workers() {
  return {.workers = 2, .plugins = {weft::timers::plugin(), weft::reactor::plugin()}};
}

std::vector<weft::TaskId> ids_in(const weft::Hang& hang) {
  std::vector<weft::TaskId> ids = hang.tasks_of_copies;
  ids.insert(ids.end(), hang.behind_copies.begin(), hang.behind_copies.end());
  for (const weft::TaskSnapshot& task : hang.tasks) ids.push_back(task.id);
  for (const weft::TaskSnapshot& task : hang.behind) ids.push_back(task.id);
  return ids;
}

int check_hangs(const Program& program, const std::vector<weft::TaskId>& stuck) {
  const auto report = weft::find_deadlocks({.suspect_after = 0s, .stacks = true, .hangs = true});
  int findings = 0;
  std::size_t shown = 0;
  for (const weft::Hang& hang : report.hangs) {
    const std::vector<weft::TaskId> ids = ids_in(hang);
    const auto count = static_cast<std::size_t>(
        std::ranges::count_if(ids, [&](weft::TaskId id) { return std::ranges::count(stuck, id); }));
    const int before = findings;
    if (count < ids.size() && hang.verdict() <= weft::Hang::Verdict::likely)
      findings |= false_alarm;
    // They are all in one group.
    if (count > 0 && (hang.evidence != program.evidence || count != stuck.size())) {
      findings |= wrong_evidence;
    }
    if (findings != before) std::puts(hang.message().c_str());
    shown += count;
  }
  return shown == program.stuck ? findings : findings | wrong_evidence;
}

int check(const Program& program, std::string_view allocator) {
  alarm(60);
  weft::Scheduler& scheduler = *new weft::Scheduler(two_workers());
  launch(scheduler, program, true);
  int findings = 0;
  std::vector<weft::TaskId> leaked;
  for (int scan = program.name == "always-on-the-move" ? 30 : 1; scan > 0; --scan) {
    const weft::LeakReport report = weft::find_leaks({.max_pause = 60s});
    // A thread that is stopped inside malloc may hide its heap from one scan.
    if (program.stuck > 0 && allocator != "own" && report.allocator != allocator)
      findings |= broken;
    if (report.examined_tasks == 0) findings |= broken;
    for (const weft::Hang& leak : report.leaks) {
      for (const weft::TaskId id : ids_in(leak)) leaked.push_back(id);
    }
  }
  std::vector<weft::TaskId> stuck;
  for (const weft::TaskSnapshot& task : weft::snapshot_tasks()) {
    if (is_stuck(task)) stuck.push_back(task.id);
  }
  for (const weft::TaskId id : leaked) {
    findings |= std::ranges::count(stuck, id) > 0 ? leak_found : false_alarm;
  }
  return findings | check_hangs(program, stuck);
}

int check_apart(const Program& program, std::string_view allocator) {
  std::fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    const int findings = check(program, allocator);
    std::fflush(stdout);
    _exit(findings | checked);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) && (WEXITSTATUS(status) & checked) != 0 ? WEXITSTATUS(status) : broken;
}

int check_all(const std::vector<Program>& programs, std::string_view allocator) {
  std::map<weft::Hang::Verdict, int> verdicts;
  int hangs = 0;
  int found = 0;
  int failures = 0;
  for (const Program& program : programs) {
    const int findings = check_apart(program, allocator);
    const auto say = [&](const char* what) { std::cout << program.name << ": " << what << '\n'; };
    if (program.stuck > 0) {
      ++hangs;
      ++verdicts[weft::Hang{.evidence = program.evidence}.verdict()];
      (findings & leak_found) != 0 ? void(++found) : say("no leak found");
    }
    if ((findings & false_alarm) != 0) say("FALSE ALARM");
    if ((findings & wrong_evidence) != 0) say("WRONG EVIDENCE");
    if ((findings & broken) != 0) say("BROKEN");
    failures += (findings & (false_alarm | wrong_evidence | broken)) != 0 ? 1 : 0;
  }
  std::cout << "deadlocks, of " << hangs << " hangs:";
  for (const auto& [verdict, count] : verdicts)
    std::cout << ' ' << count << ' ' << to_string(verdict);
  std::cout << "\nleaks, under " << allocator << " as user " << geteuid() << ": " << found << " of "
            << hangs << "\nfalse alarms and other failures, with " << std::ssize(programs) - hangs
            << " healthy programs: " << failures << '\n';
  return failures == 0 && (allocator == "own" || 100 * found > 80 * hangs) ? 0 : 1;
}

[[noreturn]] void serve(const std::vector<Program>& programs, std::span<const std::string> names,
                        bool abandons) {
  const weft::inspector::Agent agent;
  weft::Scheduler scheduler(two_workers());
  for (const std::string& name : names) {
    const auto program = std::ranges::find(programs, name, &Program::name);
    if (program == programs.end()) throw std::invalid_argument("no such program: " + name);
    launch(scheduler, *program, !abandons);
  }
  std::cout << "ready" << std::endl;  // NOLINT(performance-avoid-endl): the reader waits for it
  if (abandons) scheduler.run([] {});
  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
  unlink(agent.socket_path().c_str());
  _exit(0);
}

// Changing the user forbids tracing, which a program that starts as that user is allowed.
void give_up_privileges() {
  constexpr uid_t nobody = 65534;
  if (geteuid() == 0 && setgid(nobody) == 0 && setuid(nobody) == 0) prctl(PR_SET_DUMPABLE, 1L);
}

}  // namespace
}  // namespace corpus

int main(int count, char** words) {
  using namespace corpus;
  const std::vector<std::string> given(words + 1, words + count);
  std::vector<Program> programs;
  for (const auto list : {channel_hangs, lock_hangs, healthy_programs}) {
    for (const Program& program : list()) programs.push_back(program);
  }
  if (!given.empty() && (given[0] == "--serve" || given[0] == "--abandon")) {
    serve(programs, std::span(given).subspan(1), given[0] == "--abandon");
  }
  if (std::ranges::count(given, "--unprivileged") > 0) give_up_privileges();
  const std::string allocator =
      std::ranges::count(given, "--allocator") > 0 ? given.back() : "glibc";
  if (allocator == "own") use_own_new();
  return check_all(programs, allocator);
}
