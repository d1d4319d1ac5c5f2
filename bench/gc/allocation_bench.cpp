#include <weft/scheduler.hpp>

#include <benchmark/benchmark.h>

#include <bit>
#include <string>

#include "collected.hpp"

namespace {

using benchmark::State;
using namespace workloads::collected;
using namespace weft::gc;

constexpr std::int64_t batch = 4'000'000;

void make_batch(Heap& heap) {
  for (std::int64_t count = 0; count < batch; ++count) {
    benchmark::DoNotOptimize(heap.make<Node>().get());
  }
}

// One task allocates beside a live tree, and an idle worker helps to mark it.
void allocate_with_collections(State& state) {
  Heap heap;
  weft::Scheduler({.workers = 2, .plugins = {heap.plugin()}}).run([&] {
    const auto nodes = static_cast<std::size_t>(state.range(0) << 20) / sizeof(Node);
    const Root<Node> kept = tree(heap, std::countr_zero(nodes) - 1);
    while (state.KeepRunningBatch(batch)) make_batch(heap);
  });
}
BENCHMARK(allocate_with_collections)->ArgName("live_MiB")->Arg(1)->Arg(4)->Arg(32)->UseRealTime();

// In memory that has been used before, so that page faults do not flatter the comparison.
void allocate_without_collections(State& state) {
  Heap heap({.min_growth = 2 * batch * sizeof(Node)});
  const Mutator attached(heap);
  make_batch(heap);
  while (state.KeepRunningBatch(batch)) {
    state.PauseTiming();
    heap.collect();
    state.ResumeTiming();
    make_batch(heap);
  }
}
BENCHMARK(allocate_without_collections);

void allocate_with_destructor(State& state) {
  Heap heap;
  const Mutator attached(heap);
  while (state.KeepRunning()) benchmark::DoNotOptimize(heap.make<std::string>().get());
}
BENCHMARK(allocate_with_destructor);

void allocate_string(State& state) {
  Heap heap;
  const Mutator attached(heap);
  const std::string text(static_cast<std::size_t>(state.range(0)), 'x');
  while (state.KeepRunning()) benchmark::DoNotOptimize(heap.make_string(text).get());
}
BENCHMARK(allocate_string)->ArgName("bytes")->Arg(20)->Arg(20'000);

// One object in a thousand survives.
void allocate_in_scratch(State& state) {
  Heap heap;
  const Mutator attached(heap);
  Scratch scratch(heap);
  while (state.KeepRunningBatch(1000)) {
    Ptr<Node> last;
    for (int count = 0; count < 1000; ++count)
      benchmark::DoNotOptimize(last = scratch.make<Node>());
    scratch.checkpoint(last);
  }
}
BENCHMARK(allocate_in_scratch);

void copy_and_drop_root(State& state) {
  Heap heap;
  const Mutator attached(heap);
  const Root<Node> root = heap.make<Node>();
  while (state.KeepRunning()) benchmark::DoNotOptimize(Root<Node>(root).get());
}
BENCHMARK(copy_and_drop_root);

void poll_safepoint(State& state) {
  Heap heap;
  const Mutator attached(heap);
  while (state.KeepRunning()) heap.safepoint();
}
BENCHMARK(poll_safepoint);

}  // namespace
