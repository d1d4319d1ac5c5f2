#include <weft/scheduler.hpp>
#include <weft/timers.hpp>

#include <benchmark/benchmark.h>

#include <algorithm>
#include <random>

namespace {

using namespace std::chrono_literals;
using benchmark::State;

void measure_lateness(State& state) {
  std::minstd_rand random(1);
  std::vector<weft::Duration> late;
  while (state.KeepRunning()) {
    const weft::TimePoint due =
        weft::Clock::now() + std::chrono::microseconds(50 + random() % 2000);
    (void)weft::sleep_until(due);
    late.push_back(weft::Clock::now() - due);
  }
  std::ranges::sort(late);
  constexpr std::chrono::duration<double, std::micro> microsecond(1);
  state.counters["median_us"] = late[late.size() / 2] / microsecond;
  state.counters["p99_us"] = late[late.size() * 99 / 100] / microsecond;
}

void lateness_in_a_task(State& state) {
  const auto plugin = weft::timers::plugin({std::chrono::microseconds(state.range(0))});
  weft::Scheduler({.workers = 2, .plugins = {plugin}}).run([&] { measure_lateness(state); });
}
BENCHMARK(lateness_in_a_task)
    ->ArgName("resolution_us")
    ->Arg(1000)
    ->Arg(100)
    ->Arg(10)
    ->Iterations(1000);

void lateness_on_a_thread(State& state) { measure_lateness(state); }
BENCHMARK(lateness_on_a_thread)->Iterations(1000);

void arm_and_cancel_callback(State& state) {
  weft::Scheduler({.workers = 2, .plugins = {weft::timers::plugin()}}).run([&] {
    std::vector<std::optional<weft::CallbackTimer>> timers(
        static_cast<std::size_t>(state.range(0)));
    while (state.KeepRunningBatch(std::ssize(timers))) {
      for (auto& timer : timers) timer.emplace(5s, [] {});
      for (auto& timer : timers) timer->cancel();
    }
  });
}
BENCHMARK(arm_and_cancel_callback)->ArgName("at_once")->Arg(100)->Arg(10'000)->UseRealTime();

}  // namespace
