// What each primitive costs fibers on one worker.

#include <weft/channels.hpp>
#include <weft/scheduler.hpp>

#include <benchmark/benchmark.h>

#include <shared_mutex>

namespace {

using benchmark::DoNotOptimize;
using benchmark::State;

template <void (*Body)(State&)>
void in_task(State& state) {
  weft::Scheduler({.workers = 1}).run(std::function<void()>([&] { Body(state); }));
}

template <class Item>
void send_and_receive(State& state) {
  const auto [tx, rx] = weft::channel<Item>(16);
  while (state.KeepRunning()) {
    tx.send(Item()).value();
    DoNotOptimize(rx.recv());
  }
}
BENCHMARK(in_task<send_and_receive<long>>)->UseRealTime();
BENCHMARK(in_task<send_and_receive<std::string>>)->UseRealTime();

void oneshot_reply(State& state) {
  while (state.KeepRunning()) {
    auto [tx, rx] = weft::oneshot_channel<long>();
    tx.send(1).value();
    DoNotOptimize(rx.recv());
  }
}
BENCHMARK(in_task<oneshot_reply>)->UseRealTime();

void broadcast_to_eight(State& state) {
  const auto [tx, rx] = weft::broadcast_channel<long>(16);
  const std::vector others(7, rx);
  while (state.KeepRunning()) {
    tx.send(1).value();
    DoNotOptimize(rx.recv());
    for (const auto& other : others) DoNotOptimize(other.recv());
  }
}
BENCHMARK(in_task<broadcast_to_eight>)->UseRealTime();

void ordered_task(State& state) {
  const auto [tx, rx] = weft::ordered_channel<weft::Task<long>>(16);
  while (state.KeepRunningBatch(16)) {
    for (int task = 0; task < 16; ++task) {
      tx.submit([] { return weft::spawn([] { return 1L; }); }).value();
    }
    for (int task = 0; task < 16; ++task) DoNotOptimize(rx.recv());
  }
}
BENCHMARK(in_task<ordered_task>)->UseRealTime();

void pool_lease(State& state) {
  const weft::PoolChannel<long> pool(4, [] { return 0L; });
  while (state.KeepRunning()) DoNotOptimize(pool.acquire());
}
BENCHMARK(in_task<pool_lease>)->UseRealTime();

void mutex_lock(State& state) {
  weft::Mutex mutex;
  while (state.KeepRunning()) const std::lock_guard held(mutex);
}
BENCHMARK(in_task<mutex_lock>)->UseRealTime();

void read_lock(State& state) {
  weft::RwLock table;
  while (state.KeepRunning()) const std::shared_lock held(table);
}
BENCHMARK(in_task<read_lock>)->UseRealTime();

}  // namespace
