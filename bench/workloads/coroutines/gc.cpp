#include <weft/weft.hpp>

#include "collected.hpp"
#include "heap/spawn.hpp"

weft::Task<> shapes::spawn_work(std::function<void()> work) {
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the frame must own it
  const auto calling = [](std::function<void()> owned) -> weft::Co<> { co_return owned(); };
  return weft::spawn(calling(std::move(work)));
}

namespace workloads::collected {
namespace {

weft::Co<std::int64_t> churning(Heap& heap, std::int64_t trees) { co_return churn(heap, trees); }

weft::Co<Measurement> trees(Heap& heap, std::int64_t n) {
  const Stopwatch stopwatch;
  const Root<Node> kept = tree(heap, 20);
  auto first = weft::spawn(churning(heap, n / 2));
  auto second = weft::spawn(churning(heap, n / 2));
  const auto by_first = co_await first.async_join();
  const auto by_second = co_await second.async_join();
  const std::int64_t nodes = by_first.value() + by_second.value() + count(kept);
  co_return Measurement{stopwatch.seconds(), nodes};
}

weft::Co<Measurement> pauses(Heap& heap, std::int64_t n) { co_return median_pause(heap, n); }

template <auto Body>
Measurement with_heap(std::int64_t n, std::size_t workers) {
  Heap heap;
  return weft::run({.workers = workers, .plugins = {heap.plugin()}}, Body(heap, n));
}

const Workload trees_workload("trees", with_heap<trees>);
const Workload pause_workload("pause", with_heap<pauses>);

}  // namespace
}  // namespace workloads::collected
