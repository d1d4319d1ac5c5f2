// Each iteration is one full collection of a heap in which everything is live.

#include <weft/scheduler.hpp>

#include <benchmark/benchmark.h>

#include <thread>

#include "collected.hpp"

namespace {

using benchmark::State;
using namespace workloads::collected;
using namespace weft::gc;

/// Runs `body` as a task, with a worker for each marker.
void with_markers(State& state, const std::function<void(Heap&)>& body) {
  const auto markers = static_cast<std::size_t>(state.range(1));
  Heap heap({.markers = markers});
  weft::Scheduler({.workers = markers, .plugins = {heap.plugin()}}).run([&] { body(heap); });
}

void time_collections(State& state, Heap& heap) {
  using Milliseconds = std::chrono::duration<double, std::milli>;
  while (state.KeepRunning()) heap.collect();
  const weft::HeapSnapshot stats = heap.stats();
  state.counters["live_MB"] = static_cast<double>(stats.live_bytes) / 1e6;
  state.counters["last_sweep_ms"] = Milliseconds(stats.recent.back().sweep).count();
}

std::size_t objects(const State& state) { return static_cast<std::size_t>(state.range(0)); }

void in_milliseconds(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgNames({"objects", "markers"})->Unit(benchmark::kMillisecond)->UseRealTime();
}

void a_million(benchmark::internal::Benchmark* benchmark) {
  benchmark->Apply(in_milliseconds)->ArgsProduct({{1'000'000}, {1, 2}});
}

void pause_tree(State& state) {
  with_markers(state, [&](Heap& heap) {
    const Root<Node> root = scattered_tree(heap, objects(state));
    time_collections(state, heap);
  });
}
BENCHMARK(pause_tree)->Apply(a_million)->Args({10'000'000, 2});

// No collection: one thread reads the same objects in random order, prefetching as a marker does.
// It shows how much of a bigger tree's pause is owed to the machine's caches.
void only_read_tree(State& state) {
  with_markers(state, [&](Heap& heap) {
    constexpr std::size_t ahead = 64;
    const auto nodes = heap.make_array<Ptr<Node>>(objects(state));
    for (Ptr<Node>& node : *nodes) node = heap.make<BigNode>();
    std::ranges::shuffle(*nodes, std::mt19937(1));
    while (state.KeepRunning()) {
      for (std::size_t index = ahead; index < nodes->size(); ++index) {
        __builtin_prefetch((*nodes)[index].get());
        benchmark::DoNotOptimize((*nodes)[index - ahead]->left == nullptr);
      }
    }
  });
}
BENCHMARK(only_read_tree)->Apply(in_milliseconds)->ArgsProduct({{1'000'000, 10'000'000}, {1}});

void pause_tiny_tree(State& state) { pause_tree(state); }
BENCHMARK(pause_tiny_tree)
    ->Apply(in_milliseconds)
    ->ArgsProduct({{1000}, {1, 8}})
    ->Unit(benchmark::kMicrosecond);

void pause_tree_with_no_helper(State& state) {
  Heap heap({.markers = static_cast<std::size_t>(state.range(1))});
  const Mutator attached(heap);
  const auto release = heap.make<Future<int>>(heap);
  // Attached but asleep: the marker offers work to it as to any other thread, and it takes none.
  std::atomic<bool> is_attached = false;
  std::thread sleeper([&] {
    const Mutator also(heap);
    is_attached = true;
    benchmark::DoNotOptimize(release->wait());
  });
  while (!is_attached) std::this_thread::yield();
  const Root<Node> root = scattered_tree(heap, objects(state));
  time_collections(state, heap);
  release->cancel();
  sleeper.join();
}
BENCHMARK(pause_tree_with_no_helper)->Apply(a_million);

void pause_list(State& state) {
  with_markers(state, [&](Heap& heap) {
    Root<Node> list;
    for (std::size_t count = 0; count < objects(state); ++count) list = heap.make<Node>(list);
    time_collections(state, heap);
  });
}
BENCHMARK(pause_list)->Apply(a_million);

void pause_wide_array(State& state) {
  with_markers(state, [&](Heap& heap) {
    const auto array = heap.make_array<Ptr<Node>>(objects(state));
    for (Ptr<Node>& element : *array) element = heap.make<Node>();
    time_collections(state, heap);
  });
}
BENCHMARK(pause_wide_array)->Apply(a_million)->Args({10'000'000, 2});

void pause_roots(State& state) {
  with_markers(state, [&](Heap& heap) {
    std::vector<Root<Node>> roots(objects(state));
    for (Root<Node>& root : roots) root = heap.make<Node>();
    time_collections(state, heap);
  });
}
BENCHMARK(pause_roots)->Apply(a_million);

}  // namespace
