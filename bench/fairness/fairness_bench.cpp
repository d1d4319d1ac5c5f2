// How late a task starts beside a load that would keep every worker. Each load runs for about two
// seconds on two workers, while a plain thread wakes the task in one of three ways.

#include <weft/weft.hpp>

#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <functional>
#include <thread>
#include <vector>

namespace {

using namespace std::chrono_literals;
using weft::Clock;
using weft::Duration;
using weft::TimePoint;

using Stop = const std::atomic<bool>&;

void compute_for(Duration time) {
  for (const TimePoint end = Clock::now() + time; Clock::now() < end;) {
  }
}

void start_each(int count, const std::function<void()>& body) {
  weft::scope([&](weft::Scope& tasks) {
    for (int index = 0; index < count; ++index) tasks.spawn(body);
  });
}

void grow(int depth, Stop stop) {
  if (depth == 0 || stop) return compute_for(20us);
  auto left = weft::spawn([depth, &stop] { grow(depth - 1, stop); });
  auto right = weft::spawn([depth, &stop] { grow(depth - 1, stop); });
  left.join().value();
  right.join().value();
}

void tree(Stop stop) { grow(24, stop); }

void cooperating(Stop stop) {
  start_each(16, [&] {
    while (!stop && weft::cooperate()) compute_for(1ms);
  });
}

void computing(Stop stop) {
  start_each(2, [&] {
    while (!stop) compute_for(1ms);
  });
}

void crowded(Stop stop) {
  start_each(16, [&] {
    while (!stop) compute_for(1ms);
  });
}

void blocking(Stop stop) {
  start_each(16, [&] {
    while (!stop) std::this_thread::sleep_for(100ms);
  });
}

// Each of these makes one task runnable, and returns how long that then took to run.
using Probe = std::function<Duration()>;

Probe timer(weft::Scheduler& scheduler) {
  return [&] {
    const auto lateness = [] {
      const TimePoint due = Clock::now() + 5ms;
      weft::sleep_until(due).value();
      return Clock::now() - due;
    };
    return scheduler.spawn(lateness).join().value();
  };
}

Probe spawning(weft::Scheduler& scheduler) {
  return [&] {
    const TimePoint start = Clock::now();
    return scheduler.spawn([start] { return Clock::now() - start; }).join().value();
  };
}

// Its task is parked before the load begins, so that it belongs to a permanent worker.
Probe socket(weft::Scheduler& scheduler) {
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  auto client = std::make_shared<weft::net::TcpStream>(
      weft::net::TcpStream::connect(listener.local_address()).value());
  auto [tx, rx] = weft::channel<TimePoint>(1);
  scheduler
      .spawn([own = std::move(listener), out = std::move(tx)]() mutable {
        auto server = own.accept().value();
        for (std::array<char, 1> byte{}; server.read(byte).value_or(0) > 0;) {
          out.send(Clock::now()).value();
        }
      })
      .detach();
  Probe probe = [client, in = std::move(rx)] {
    const TimePoint start = Clock::now();
    client->write_all("x").value();
    return in.recv().value() - start;
  };
  probe();
  return probe;
}

void lateness(benchmark::State& state, void (*load)(Stop), Probe (*make_probe)(weft::Scheduler&)) {
  weft::Scheduler scheduler({.workers = 2,
                             .plugins = {weft::timers::plugin(), weft::reactor::plugin()},
                             .stall_report_after = 0s});
  const Probe probe = make_probe(scheduler);
  std::atomic<bool> stop = false;
  auto loading = scheduler.spawn([&] { load(stop); });
  std::vector<double> delays;
  for ([[maybe_unused]] auto round : state) {
    // Uneven, so that the wakes do not keep step with any tick.
    std::this_thread::sleep_for(3ms + 137us * (delays.size() % 29));
    delays.push_back(std::chrono::duration<double>(probe()).count());
    state.SetIterationTime(delays.back());
  }
  stop = true;
  loading.join().value();
  std::ranges::sort(delays);
  state.counters["median_ms"] = 1e3 * delays[delays.size() / 2];
  state.counters["p99_ms"] = 1e3 * delays[delays.size() * 99 / 100];
  state.counters["max_ms"] = 1e3 * delays.back();
}

#define WEFT_LATENESS(load, probe)                         \
  BENCHMARK_CAPTURE(lateness, load##_##probe, load, probe) \
      ->Iterations(300)                                    \
      ->UseManualTime()                                    \
      ->Unit(benchmark::kMillisecond)
#define WEFT_LATENESS_BESIDE(load) \
  WEFT_LATENESS(load, timer);      \
  WEFT_LATENESS(load, socket);     \
  WEFT_LATENESS(load, spawning)

WEFT_LATENESS_BESIDE(tree);
WEFT_LATENESS_BESIDE(cooperating);
WEFT_LATENESS_BESIDE(computing);
WEFT_LATENESS_BESIDE(crowded);
WEFT_LATENESS_BESIDE(blocking);

}  // namespace
