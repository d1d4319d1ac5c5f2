#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

class VerifyDeathTest : public StressedHeapTest {
 protected:
  VerifyDeathTest() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
};

using StressMode = StressedHeapTest;

TEST_F(StressMode, CollectsAtEveryAllocation) {
  const auto tree = make_tree(heap, 5);
  const auto text = heap.make_string("text");
  EXPECT_EQ(heap.stats().collections_by_stress, 64U);
  EXPECT_EQ(count_tree(tree), 63U);
}

TEST_F(StressMode, PutsOffReuseButNotForEver) {
  const void* const first = heap.make_array<char>(1000).get();
  for (int count = 0; count < 20; ++count) ASSERT_NE(heap.make_array<char>(1000).get(), first);
  for (int count = 0; count < 500; ++count) heap.make_array<char>(1000);
  EXPECT_LE(heap.stats().committed_bytes, 64 * kib);
}

TEST(StressAndLimit, QuarantinedCellsAreUsedBeforeRefusing) {
  Heap heap({.limit = 256 * kib, .stress = true});
  const Mutator attached(heap);
  std::vector<Root<Array<char>>> kept(100);
  for (auto& array : kept) {
    for (int count = 0; count < 8; ++count) array = heap.make_array<char>(1000);
  }
  EXPECT_GT(heap.stats().collections_by_limit, 0U);
}

TEST_F(VerifyDeathTest, NamesTheHolderOfAPointerToScratch) {
  Scratch scratch(heap);
  const auto holder = heap.make<Node>();
  holder->next = scratch.make<Node>();
  EXPECT_DEATH(heap.collect(), "a collected .*Node points to a scratch object");
}

TEST_F(VerifyDeathTest, NamesTheHolderOfAPointerToAFreedObject) {
  const Ptr<Node> unrooted = heap.make<Node>();
  const auto holder = heap.make<Node>(unrooted);
  EXPECT_DEATH(heap.collect(), "a collected .*Node points to a freed object");
}

TEST_F(VerifyDeathTest, NamesTheHolderOfAPointerToAnotherHeap) {
  Heap other;
  const Mutator attached(other);
  const auto holder = heap.make<Node>(other.make<Node>());
  EXPECT_DEATH(heap.collect(), "Node points to an object in another heap");
}

TEST_F(VerifyDeathTest, NoticesAnObjectThatTheMarkersMissed) {
  const Ptr<Node> node = heap.make<Node>();
  int calls = 0;
  const auto collect_with_fickle_source = [&] {
    const RootSource fickle(heap, [&](Tracer& visit) {
      if (++calls != 2) visit(node);
    });
    heap.collect();
  };
  EXPECT_DEATH(collect_with_fickle_source(), "missed 1 reachable");
}

#if WEFT_ASAN
TEST_F(VerifyDeathTest, AMissingRootIsAnAddressSanitizerReport) {
  const auto read = [](const std::size_t& value) { std::printf("%zu\n", value); };
  const Ptr<Node> unrooted = heap.make<Node>();
  const auto next = heap.make<Node>();
  EXPECT_DEATH(read(unrooted->value), "use-after-poison");

  const Ptr<Array<std::size_t>> large = heap.make_array<std::size_t>(10'000);
  heap.collect();
  EXPECT_DEATH(read((*large)[5000]), "use-after-free");

  Scratch scratch(heap);
  const Ptr<Node> temporary = scratch.make<Node>();
  scratch.reset();
  EXPECT_DEATH(read(temporary->value), "use-after-poison");
}
#endif

}  // namespace
}  // namespace weft::gc::testing
