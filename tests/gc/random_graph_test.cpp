#include "fixture.hpp"
#include "shadow_graph.hpp"
#include "support/seed.hpp"

namespace weft::gc::testing {
namespace {

class RandomGraph : public ::testing::TestWithParam<std::size_t> {};

// The small mark stack brings on sharing and overflow in a graph of this size.
TEST_P(RandomGraph, AgreesWithTheModel) {
  const std::uint64_t seed = weft::testing::seed();
  ShadowGraph graph({.min_growth = 16 * kib, .markers = 8, .mark_stack = 32, .verify = true},
                    GetParam());
  for (std::uint64_t round = 0; round < 3; ++round) {
    EXPECT_GT(graph.run(seed + 100 * round, (3000 + scaled(20'000)) / GetParam()), 0U);
  }
  EXPECT_GT(graph.stats().freed_bytes, 0U);
}

TEST_P(RandomGraph, AgreesWithTheModelInStressMode) {
  ShadowGraph graph({.markers = 8, .mark_stack = 8, .stress = true}, GetParam());
  EXPECT_GT(graph.run(weft::testing::seed(), 800 / GetParam()), 0U);
}

INSTANTIATE_TEST_SUITE_P(Threads, RandomGraph, ::testing::Values(1, 2, 3, 4, 8));

}  // namespace
}  // namespace weft::gc::testing
