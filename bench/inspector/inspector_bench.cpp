#include <weft/core/detail/system_thread.hpp>
#include <weft/inspector.hpp>
#include <weft/weft.hpp>

#include <benchmark/benchmark.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <optional>
#include <thread>

namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

/// For the socket and the dump.
class PrivateFolder {
 public:
  PrivateFolder() {
    if (!mkdtemp(path_.data())) throw std::system_error(errno, std::generic_category(), path_);
  }
  PrivateFolder(const PrivateFolder&) = delete;
  PrivateFolder& operator=(const PrivateFolder&) = delete;
  ~PrivateFolder() { std::filesystem::remove_all(path_); }

  const std::string& path() const { return path_; }

 private:
  std::string path_ = "/tmp/weft-bench-XXXXXX";
};

void spawn_and_join() {
  for (int batch = 0; batch < 300; ++batch) {
    std::vector<weft::Task<int>> tasks;
    tasks.reserve(1000);
    for (int index = 0; index < 1000; ++index) tasks.push_back(weft::spawn([=] { return index; }));
    for (auto& task : tasks) task.join().value();
  }
}

void ping_pong() {
  auto there = weft::channel<int>(0);
  auto back = weft::channel<int>(0);
  auto partner = weft::spawn([&] {
    for (const int ball : there.second) std::ignore = back.first.send(ball);
  });
  for (int ball = 0; ball < 100'000 && there.first.send(ball); ++ball) back.second.recv().value();
  partner.cancel().value();
}

double time_of(void (*work)()) {
  return weft::run({.workers = 2}, [&] {
    const weft::TimePoint began = weft::Clock::now();
    work();
    return Seconds(weft::Clock::now() - began).count();
  });
}

/// Calls `time_with` with true and with false, turn about. `ratio` is the median of with / without.
void compare(benchmark::State& state, const auto& time_with) {
  std::vector<double> ratios;
  for ([[maybe_unused]] auto turn : state) {
    const bool agent_first = ratios.size() % 2 == 0;
    const double first = time_with(agent_first);
    const double second = time_with(!agent_first);
    ratios.push_back(agent_first ? first / second : second / first);
  }
  std::ranges::sort(ratios);
  state.counters["ratio"] = ratios[ratios.size() / 2];
}

/// The agent samples CPU time all the while.
void idle_agent(benchmark::State& state, void (*work)()) {
  const PrivateFolder folder;
  compare(state, [&](bool enabled) {
    const weft::inspector::Agent agent({.enabled = enabled, .directory = folder.path()});
    if (!agent.problem().empty()) throw std::runtime_error(agent.problem());
    std::this_thread::sleep_for(10ms);  // Until the threads that it has started are idle.
    return time_of(work);
  });
}
BENCHMARK_CAPTURE(idle_agent, spawn, spawn_and_join)
    ->Iterations(101)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(idle_agent, pingpong, ping_pong)->Iterations(101)->Unit(benchmark::kMillisecond);

void flight_recorder(benchmark::State& state, void (*work)()) {
  compare(state, [&](bool enabled) {
    std::optional<weft::FlightRecorder> recorder;
    if (enabled) recorder.emplace();
    return time_of(work);
  });
}
BENCHMARK_CAPTURE(flight_recorder, pingpong, ping_pong)
    ->Iterations(21)
    ->Unit(benchmark::kMillisecond);

/// The CPU time of the process over that of the one task in it, which computes all the time.
void sampler_cpu(benchmark::State& state) {
  std::optional<weft::CpuAccounting> accounting;
  if (state.range(0) != 0) accounting.emplace();
  const std::clock_t before = std::clock();
  Seconds computed{};
  for ([[maybe_unused]] auto turn : state) {
    computed += weft::run({.workers = 1, .max_extra_workers = 0}, [] {
      for (const weft::TimePoint end = weft::Clock::now() + 2s; weft::Clock::now() < end;)
        weft::yield();
      return weft::detail::read_cpu_clock(weft::detail::current_cpu_clock());
    });
  }
  state.counters["ratio"] =
      static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC / computed.count();
}
BENCHMARK(sampler_cpu)->Arg(0)->Arg(1)->Iterations(1)->Unit(benchmark::kMillisecond);

/// All the CPU that an idle agent's threads use, as a percentage of one core.
void idle_agent_cpu(benchmark::State& state) {
  constexpr Seconds span = 3s;
  const PrivateFolder folder;
  const weft::inspector::Agent agent({.enabled = true, .directory = folder.path()});
  const std::clock_t before = std::clock();
  for ([[maybe_unused]] auto turn : state) std::this_thread::sleep_for(span);
  state.counters["percent"] =
      100 * static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC / span.count();
}
BENCHMARK(idle_agent_cpu)->Iterations(1)->Unit(benchmark::kMillisecond);

bool run_inspect(std::vector<std::string> words) {
  words.insert(words.begin(), WEFT_INSPECT_PATH);
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t quietly;
  posix_spawn_file_actions_init(&quietly);
  posix_spawn_file_actions_addopen(&quietly, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  const int error = posix_spawn(&child, pointers[0], &quietly, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&quietly);
  int status = -1;
  return error == 0 && waitpid(child, &status, 0) == child && status == 0;
}

weft::Co<> await_event(weft::Event& event) { std::ignore = co_await event.async_wait(); }

/// The whole life of a weft-inspect process. Meanwhile a task asks to run every millisecond, and
/// `worst_gap_ms` is the longest that it went without.
void command(benchmark::State& state, const std::string& name, weft::TaskKind kind) {
  const PrivateFolder folder;
  const weft::inspector::Agent agent({.enabled = true, .directory = folder.path()});
  std::vector<std::string> words{name, agent.socket_path()};
  if (name == "dump") words.insert(words.end(), {"-o", folder.path() + "/dump"});
  if (name == "report") words.insert(words.end(), {"--profile", "0", "-o", "/dev/null"});

  weft::Event never;
  weft::Scheduler scheduler(weft::with_default_plugins({.workers = 2}));
  const auto count = static_cast<std::uint64_t>(state.range(0));
  for (std::uint64_t number = 0; number < count; ++number) {
    const std::string task = "connection " + std::to_string(number);
    kind == weft::TaskKind::fiber ? scheduler.spawn(task, [&] { return never.wait(); }).detach()
                                  : scheduler.spawn(task, await_event(never)).detach();
  }
  while (scheduler.stats().waiting_tasks < count) std::this_thread::sleep_for(1ms);

  auto heartbeat = scheduler.spawn([] {
    weft::Duration worst{};
    for (weft::TimePoint last = weft::Clock::now(); weft::sleep(1ms); last = weft::Clock::now()) {
      worst = std::max(worst, weft::Clock::now() - last);
    }
    return Seconds(worst).count() * 1000;
  });
  for ([[maybe_unused]] auto turn : state) {
    if (!run_inspect(words)) state.SkipWithError("weft-inspect failed");
  }
  state.counters["worst_gap_ms"] = heartbeat.cancel().value();
}

void three_times(benchmark::internal::Benchmark* benchmark) {
  benchmark->Arg(100'000)->Iterations(3)->UseRealTime()->Unit(benchmark::kMillisecond);
}
BENCHMARK_CAPTURE(command, dump_fibers, "dump", weft::TaskKind::fiber)->Apply(three_times);
BENCHMARK_CAPTURE(command, dump_coroutines, "dump", weft::TaskKind::coroutine)
    ->Apply(three_times)
    ->Arg(1'000'000);
BENCHMARK_CAPTURE(command, report, "report", weft::TaskKind::coroutine)->Apply(three_times);
BENCHMARK_CAPTURE(command, tasks, "tasks", weft::TaskKind::coroutine)
    ->Apply(three_times)
    ->Arg(1'000'000);

}  // namespace
