// Threads come and go, changing a random graph that is checked against a model.

#include "gc/shadow_graph.hpp"
#include "soak.hpp"

namespace weft::gc::testing {
namespace {

const Soak churn("churn", [](std::uint64_t seed) {
  const std::size_t threads = 1 + seed % 8;
  ShadowGraph graph({.min_growth = 16 * kib,
                     .markers = 8,
                     .mark_stack = std::size_t{4} << seed % 7,
                     .verify = seed % 3 == 0},
                    threads);
  for (std::uint64_t generation = 0; generation < 10; ++generation) {
    try {
      graph.run(100 * seed + 8 * generation, (200 + scaled(5000)) / threads);
    } catch (const std::runtime_error& difference) {
      require(false, difference.what());
    }
  }
  return graph.stats();
});

}  // namespace
}  // namespace weft::gc::testing
