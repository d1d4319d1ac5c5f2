#include <weft/scheduler.hpp>

#include <benchmark/benchmark.h>

#include <thread>

namespace {

using benchmark::State;

/// Runs `body` as a task, with as many workers as the benchmark's argument says.
void on_workers(State& state, const std::function<void()>& body) {
  weft::Scheduler({.workers = static_cast<std::size_t>(state.range(0))}).run(body);
}

void one_and_two_workers(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("workers")->Arg(1)->Arg(2)->UseRealTime();
}

weft::Co<int> one() { co_return 1; }

void spawn_and_join_fiber(State& state) {
  on_workers(state, [&] {
    while (state.KeepRunning()) benchmark::DoNotOptimize(weft::spawn([] { return 1; }).join());
  });
}
BENCHMARK(spawn_and_join_fiber)->Apply(one_and_two_workers);

void spawn_and_join_coroutine(State& state) {
  on_workers(state, [&] {
    while (state.KeepRunning()) benchmark::DoNotOptimize(weft::spawn(one()).join());
  });
}
BENCHMARK(spawn_and_join_coroutine)->Apply(one_and_two_workers);

void spawn_in_scope(State& state) {
  on_workers(state, [&] {
    while (state.KeepRunningBatch(100)) {
      weft::scope([](weft::Scope& tasks) {
        for (int index = 0; index < 100; ++index) tasks.spawn([] {});
      });
    }
  });
}
BENCHMARK(spawn_in_scope)->Apply(one_and_two_workers);

void park_and_unpark_round_trip(State& state) {
  on_workers(state, [&] {
    weft::Parker ping;
    weft::Parker pong;
    auto echo = weft::spawn([&] {
      while (ping.park()) pong.unpark();
    });
    while (state.KeepRunning()) {
      ping.unpark();
      benchmark::DoNotOptimize(pong.park());
    }
    benchmark::DoNotOptimize(echo.cancel());
  });
}
BENCHMARK(park_and_unpark_round_trip)->Apply(one_and_two_workers);

/// Two halves of 50 microseconds each: with two workers, what is over 50 is the cost of sharing.
void fork_join_100us(State& state) {
  const auto compute = [] {
    const auto end = weft::deadline_after(std::chrono::microseconds(50));
    while (weft::Clock::now() < end) {
    }
  };
  on_workers(state, [&] {
    while (state.KeepRunning()) {
      auto half = weft::spawn(compute);
      compute();
      benchmark::DoNotOptimize(half.join());
    }
  });
}
BENCHMARK(fork_join_100us)->Apply(one_and_two_workers);

weft::Co<> await_calls(State& state) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(co_await one());
}

void await_coroutine(State& state) { weft::Scheduler({.workers = 1}).run(await_calls(state)); }
BENCHMARK(await_coroutine)->UseRealTime();

void spawn_and_join_from_thread(State& state) {
  weft::Scheduler scheduler({.workers = 1});
  while (state.KeepRunning()) benchmark::DoNotOptimize(scheduler.spawn([] {}).join());
}
BENCHMARK(spawn_and_join_from_thread)->UseRealTime();

void spawn_blocking_and_join(State& state) {
  on_workers(state, [&] {
    while (state.KeepRunning()) benchmark::DoNotOptimize(weft::spawn_blocking([] {}).join());
  });
}
BENCHMARK(spawn_blocking_and_join)->ArgName("workers")->Arg(1)->UseRealTime();

void start_and_join_std_thread(State& state) {
  while (state.KeepRunning()) std::thread([] {}).join();
}
BENCHMARK(start_and_join_std_thread)->UseRealTime();

}  // namespace
