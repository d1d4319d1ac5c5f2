// Workers steal tasks and markers steal objects, while the tasks swap trees through shared cells.

#include <weft/scheduler.hpp>

#include <random>

#include "gc/objects.hpp"
#include "soak.hpp"

namespace weft::gc::testing {
namespace {

constexpr int depth = 7;
constexpr std::size_t tree_size = (std::size_t{2} << depth) - 1;

Root<Branch> grow_in_tasks(Heap& heap, int levels) {
  if (levels <= depth - 2) return make_tree(heap, levels);
  auto left = spawn([&] { return grow_in_tasks(heap, levels - 1); });
  const Root<Branch> right = grow_in_tasks(heap, levels - 1);
  return heap.make<Branch>(left.join().value(), right);
}

void swap_trees(Heap& heap, Array<AtomicPtr<Branch>>& forest, std::mt19937_64 random) {
  for (std::size_t step = 0; step < 5 + scaled(200); ++step) {
    const auto old = forest[random() % forest.size()].exchange(grow_in_tasks(heap, depth));
    if (random() % 32 == 0) heap.collect();
    weft::yield();
    require(count_tree(old) == tree_size, "a tree lost nodes");
  }
}

const Soak stealing("stealing", [](std::uint64_t seed) {
  const std::size_t trees = 8 + scaled(200);
  Heap heap({.growth_percent = 25,
             .min_growth = 16 * kib,
             .markers = 8,
             .mark_stack = std::size_t{16} << seed % 9,
             .verify = seed % 7 == 0});
  Scheduler scheduler(
      {.workers = 2 + seed % 5, .plugins = {heap.plugin()}, .always_migrate = seed % 2 == 0});
  const auto forest = scheduler.run([&] {
    auto cells = heap.make_array<AtomicPtr<Branch>>(trees);
    for (AtomicPtr<Branch>& cell : *cells) cell.store(make_tree(heap, depth));
    scope([&](Scope& tasks) {
      for (std::uint64_t task = 0; task < 8; ++task) {
        tasks.spawn([&, task] { swap_trees(heap, *cells, std::mt19937_64(8 * seed + task)); });
      }
    });
    return cells;
  });
  require(live_after_collection(heap) == 1 + trees * tree_size, "the live count is wrong");
  return heap.stats();
});

}  // namespace
}  // namespace weft::gc::testing
