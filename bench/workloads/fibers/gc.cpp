#include <weft/weft.hpp>

#include "collected.hpp"
#include "heap/spawn.hpp"

weft::Task<> shapes::spawn_work(std::function<void()> work) { return weft::spawn(std::move(work)); }

namespace workloads::collected {
namespace {

Measurement trees(Heap& heap, std::int64_t n) {
  const Stopwatch stopwatch;
  const Root<Node> kept = tree(heap, 20);
  auto first = weft::spawn([&] { return churn(heap, n / 2); });
  auto second = weft::spawn([&] { return churn(heap, n / 2); });
  const std::int64_t nodes = first.join().value() + second.join().value() + count(kept);
  return {stopwatch.seconds(), nodes};
}

template <auto Body>
Measurement with_heap(std::int64_t n, std::size_t workers) {
  Heap heap;
  return weft::run({.workers = workers, .plugins = {heap.plugin()}}, [&] { return Body(heap, n); });
}

const Workload trees_workload("trees", with_heap<trees>);
const Workload pause_workload("pause", with_heap<median_pause>);

}  // namespace
}  // namespace workloads::collected
