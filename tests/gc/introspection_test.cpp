// Paths from the roots, and allocation sites.

#include <weft/core/allocation_profile.hpp>
#include <weft/core/introspection.hpp>

#include <algorithm>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using RootPaths = HeapTest;

TEST_F(RootPaths, TheShortestComesFirstAndThenTheCommonest) {
  struct Holder {
    Ptr<Holder> next;
    Ptr<Link> links{};
    void trace(Tracer& visit) { visit(next, links); }
  };
  Root<Holder> chain = heap.make<Holder>(nullptr, make_links(heap, 50));
  for (int count = 0; count < 3; ++count) chain = heap.make<Holder>(chain);
  RootStack<Ptr<Link>> stack(heap);
  stack.push(make_links(heap, 2));
  const auto array = heap.make_array<Field<Link>>(2000);
  (*array)[7] = heap.make<Link>();
  make_links(heap, 9);

  const HeapPaths found = find_root_paths({.type = "weft::gc::testing::Link"}).at(0);
  EXPECT_EQ(found.error, "");
  ASSERT_EQ(found.matches.size(), 1U);
  EXPECT_EQ(found.matches[0].objects, 53U);
  ASSERT_EQ(found.paths.size(), 3U);
  EXPECT_EQ(found.paths[0].root, RootKind::source);
  EXPECT_EQ(found.paths[0].steps.size(), 1U);
  const RootPath& commonest = found.paths[1];
  EXPECT_EQ(commonest.objects, 50U);
  ASSERT_EQ(commonest.steps.size(), 2U);
  EXPECT_TRUE(mentions(commonest.steps[0].type, "Holder"));
  EXPECT_EQ(commonest.steps[0].objects, 4U);
  EXPECT_EQ(commonest.steps[0].address, reinterpret_cast<std::uintptr_t>(chain.get()));

  EXPECT_EQ(find_root_paths({.type = "Link", .most_paths = 1}).at(0).matches.size(), 2U);
  EXPECT_TRUE(find_root_paths({.type = "Nothing"}).at(0).paths.empty());
  EXPECT_EQ(heap.stats().collections, 0U);
  EXPECT_EQ(live(), 58U);
}

TEST_F(RootPaths, ASearchGivesUpOnAThreadThatDoesNotStop) {
  const auto list = make_list(heap, 3);
  const Helpers others(heap, 2);
  std::thread([] {
    const HeapPaths found = find_root_paths({"Node", 1, std::chrono::milliseconds(2)}).at(0);
    EXPECT_TRUE(mentions(found.error, "did not stop in time: it waits for thread"));
  }).join();
  EXPECT_EQ(live(), 3U);
}

[[gnu::noinline]] void allocate_once(Heap& heap) { heap.make<Node>()->value = 1; }
[[gnu::noinline]] void allocate_thrice(Heap& heap) {
  static volatile int three = 3;  // or the loop might be unrolled, into three sites
  for (int count = 0; count < three; ++count) heap.make<Node>()->value = 2;
}

// The bounds are over seven standard deviations wide.
TEST(AllocationSites, AreFoundInProportionEvenIfTheyAlternate) {
  constexpr double rounds = 20'000;
  Heap heap;
  const Mutator attached(heap);
  make_list(heap, 1000);
  const AllocationProfile profile(256);
  for (int round = 0; round < rounds; ++round) {
    allocate_once(heap);
    allocate_thrice(heap);
  }
  heap.make_array<char>(100 * kib);
  const std::vector<AllocationSite> sites = profile.sites();
  double total = 0;
  for (const AllocationSite& site : sites) {
    EXPECT_EQ(site.heap, heap.stats().id);
    if (site.type.contains("Node")) total += static_cast<double>(site.objects);
  }
  EXPECT_NEAR(total, 4 * rounds, 0.12 * 4 * rounds);
  EXPECT_NEAR(static_cast<double>(sites.at(0).objects), 3 * rounds, 0.2 * 3 * rounds);
  EXPECT_NEAR(static_cast<double>(sites.at(1).objects), rounds, 0.3 * rounds);
  EXPECT_TRUE(std::ranges::any_of(sites, [](const AllocationSite& site) {
    return site.type.contains("Array<char>") && site.objects == 1;
  }));
  EXPECT_THROW((void)AllocationProfile(0), std::invalid_argument);
}

}  // namespace
}  // namespace weft::gc::testing
