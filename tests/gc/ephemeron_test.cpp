#include <ranges>
#include <stdexcept>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using Ephemerons = HeapTest;

TEST_F(Ephemerons, AValueLivesAsLongAsItsKeyAndDoesNotKeepIt) {
  for (const std::size_t size : {1U, 5000U}) {
    auto key = heap.make_array<long>(size);
    using Value = Ptr<Array<long>>;
    const auto pair = make_ephemeron(heap, key.ptr(), heap.make<Value>(key).ptr());
    heap.collect_young();
    EXPECT_EQ(live(), 3U);
    EXPECT_EQ(*pair->value(), pair->key());
    key.reset();
    EXPECT_EQ(live(), 1U);
    EXPECT_TRUE(pair->expired() && !pair->key() && !pair->value());
  }
  const auto young = make_ephemeron(heap, heap.make<Link>().ptr(), 7);
  heap.collect_young();
  EXPECT_TRUE(young->expired());
  EXPECT_EQ(young->value(), 0);
}

TEST_F(Ephemerons, AWeakMapIsAMap) {
  const auto map = heap.make<WeakMap<Link, long>>(heap);
  std::vector<Root<Link>> keys(200);
  for (std::size_t at = 0; at < keys.size(); ++at) {
    keys[at] = heap.make<Link>(nullptr, at);
    map->set(keys[at], -1);
    map->set(keys[at], static_cast<long>(at));
  }
  EXPECT_TRUE(map->erase(keys[0]) && !map->erase(keys[0]) && !map->contains(keys[0]));
  EXPECT_EQ(map->find(keys[1]), 1);
  keys.resize(10);
  heap.collect();
  EXPECT_EQ(map->size(), 9U);
  long sum = 0;
  map->for_each([&](Ptr<Link> key, long value) { sum += value + static_cast<long>(key->value); });
  EXPECT_EQ(sum, 90);
  EXPECT_THROW(map->set(nullptr, 1), std::invalid_argument);
  // Entries that have expired do not pile up.
  for (int count = 0; count < 1200; ++count) {
    map->set(heap.make<Link>(), 1);
    if (count % 100 == 0) heap.collect_young();
  }
  EXPECT_LT(live(), 500U);
}

TEST(EphemeronsInSteps, AFullCollectionMayComeAfterAnyStep) {
  for (bool has_ended = false; const int steps : std::views::iota(1)) {
    Heap heap({.mark_stack = 8, .verify = true, .nursery = 16, .step = Duration::zero()});
    const Mutator attached(heap);
    const auto list = make_links(heap, 30);
    Ptr<Link> last = list;
    while (last->next) last = last->next;
    Root<Link> key = heap.make<Link>();
    const auto kept = make_ephemeron(heap, last, make_links(heap, 2).ptr());
    const auto dropped = make_ephemeron(heap, key.ptr(), make_links(heap, 2).ptr());
    heap.collect();
    key.reset();
    for (int step = 0; step < steps && !has_ended; ++step) has_ended = heap.collect_step();
    EXPECT_EQ(live_after_collection(heap), 34U);
    EXPECT_TRUE(dropped->expired() && is_whole_list(kept->value(), 2));
    if (has_ended) break;
  }
}

// Each value is the next key. The table's order is random, so a fixed point would take many passes.
TEST(EphemeronChain, TakesLinearWorkInEveryKindOfCollection) {
  static std::atomic<std::size_t> traces = 0;
  struct Counting {
    Ptr<Link> next;
    void trace(Tracer& visit) {
      ++traces;
      visit(next);
    }
  };
  constexpr std::size_t length = 2000 + scaled(100'000);
  Heap heap({.min_growth = 64 * mib, .verify = false, .nursery = 0, .step = Duration::zero()});
  const Mutator attached(heap);
  const auto map = heap.make<WeakMap<Link, Counting>>(heap);
  Root<Link> first = heap.make<Link>();
  for (Root<Link> key = first; key->value < length;) {
    Root<Link> next = heap.make<Link>(nullptr, key->value + 1);
    map->set(key, {next});
    key = std::move(next);
  }
  const std::vector<std::function<void()>> collections{
      [&] { heap.collect_young(); }, [&] { finish_cycle(heap); }, [&] { heap.collect(); }};
  for (const auto& collect : collections) {
    traces = 0;
    collect();
    EXPECT_EQ(map->size(), length);
    EXPECT_LT(traces, length + 100);
  }
  first.reset();
  finish_cycle(heap);
  EXPECT_EQ(map->size(), 0U);
}

}  // namespace
}  // namespace weft::gc::testing
