#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

constexpr std::size_t ten_million = scaled(10'000'000);

TEST(Marking, AListOfTenMillionNeedsOnlyATinyStack) {
  Heap heap({.mark_stack = 4});
  const Mutator attached(heap);
  const auto list = make_list(heap, ten_million);
  EXPECT_EQ(live_after_collection(heap), ten_million);
  EXPECT_TRUE(is_whole_list(list, ten_million));
}

TEST(Marking, AnArrayOfTenMillionIsSharedOut) {
  struct Element {
    Ptr<Node> node;
    Meeting meeting;
    void trace(Tracer& visit) { visit(node, meeting); }
  };
  Heap heap({.min_growth = 1024 * mib, .markers = 2, .mark_stack = 64});
  const Mutator attached(heap);
  const auto array = heap.make_array<Element>(ten_million);
  for (Element& element : *array) element.node = heap.make<Node>();
  Meeting::Place place;
  (*array)[ten_million / 2].meeting.place = (*array)[ten_million - 1].meeting.place = &place;
  const Helpers helper(heap, 1);
  EXPECT_EQ(live_after_collection(heap), ten_million + 1);
  EXPECT_EQ(heap.stats().recent.back().markers, 2U);
}

TEST(Marking, AStoppedThreadStealsPartOfATree) {
  static std::atomic<std::size_t> stolen = 0;
  static const std::thread::id collecting = std::this_thread::get_id();
  struct Fork {
    Ptr<Fork> left;
    Ptr<Fork> right;
    void trace(Tracer& visit) {
      if (std::this_thread::get_id() != collecting) ++stolen;
      visit(left, right);
    }
  };
  Heap heap({.markers = 2, .mark_stack = 1024});
  const Mutator attached(heap);
  std::vector<Root<Fork>> nodes(1U << 16);
  for (std::size_t index = nodes.size(); index-- > 1;) {
    nodes[index] = heap.make<Fork>();
    if (2 * index >= nodes.size()) continue;
    nodes[index]->left = std::exchange(nodes[2 * index], nullptr);
    nodes[index]->right = std::exchange(nodes[2 * index + 1], nullptr);
  }
  const Helpers helper(heap, 1);
  while (stolen < 1000) ASSERT_EQ(live_after_collection(heap), nodes.size() - 1);
}

TEST(Marking, OverflowLosesNothing) {
  struct Wide {
    std::vector<Ptr<Wide>> children;
    Ptr<String> large;
    void trace(Tracer& visit) { visit(children, large); }
  };
  for (const std::size_t helpers : {0U, 3U}) {
    Heap heap({.markers = 4, .mark_stack = 8, .verify = true});
    const Mutator attached(heap);
    const auto root = heap.make<Wide>();
    std::vector<Ptr<Wide>> all{root};
    for (std::size_t index = 1; index < 5000; ++index) {
      all.push_back(all[index / 30]->children.emplace_back(heap.make<Wide>()));
      all.back()->children.push_back(all[index / 2]);
      if (index % 100 == 0) all[index / 100]->large = heap.make_string(std::string(9000, 'x'));
    }
    const Helpers crew(heap, helpers);
    for (int round = 0; round < 3; ++round) EXPECT_EQ(live_after_collection(heap), 5049U);
  }
}

TEST(Marking, AMillionRootsAndALongRootStack) {
  constexpr std::size_t count = scaled(1'000'000);
  Heap heap({.markers = 2, .mark_stack = 1024});
  const Mutator attached(heap);
  const Helpers helper(heap, 1);
  std::vector<Root<Node>> roots(count);
  RootStack<Ptr<Node>> stack(heap);
  for (Root<Node>& root : roots) stack.push(heap.make<Node>(root = heap.make<Node>()));
  EXPECT_EQ(live_after_collection(heap), 2 * count);
  stack.truncate(0);
  EXPECT_EQ(live_after_collection(heap), count);
}

TEST(Marking, ATinyHeapCallsOnNoHelper) {
  Heap heap({.markers = 8});
  const Mutator attached(heap);
  const auto tree = make_tree(heap, 8);
  const Helpers helpers(heap, 7);
  for (int round = 0; round < 10; ++round) EXPECT_EQ(live_after_collection(heap), 511U);
  for (const CollectionRecord& record : heap.stats().recent) EXPECT_EQ(record.markers, 1U);
}

TEST(Marking, AParallelSweepKeepsExactCounts) {
  constexpr std::size_t count = 20'000;
  std::atomic<std::size_t> destroyed = 0;
  Heap heap({.min_growth = 1024 * mib, .markers = 4});
  const Mutator attached(heap);
  std::vector<Root<String>> kept;
  const std::string text(1015, 'x');
  for (std::size_t index = 0; index < count; ++index) {
    Root<String> string = heap.make_string(text);
    heap.make<Counted>(destroyed);
    if (index % 4 == 0) kept.push_back(std::move(string));
  }
  const Helpers helpers(heap, 3);
  EXPECT_EQ(live_after_collection(heap), count / 4);
  EXPECT_EQ(heap.stats().freed_bytes, count / 4 * 3 * 1024 + count * 16);
  EXPECT_EQ(destroyed, count);
}

}  // namespace
}  // namespace weft::gc::testing
