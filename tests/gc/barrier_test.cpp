// Young collections, and the steps of a cycle over the old objects.

#include <array>
#include <cstring>
#include <new>
#include <optional>
#include <set>
#include <variant>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

static_assert(sizeof(Field<Node>) == sizeof(void*) && std::is_trivially_copyable_v<Ptr<Node>>);
static_assert(Barriered<Link> && Barriered<std::string> && Barriered<AtomicPtr<Node>> &&
              Barriered<std::array<std::optional<Field<Node>>, 2>>);
static_assert(!Barriered<Node> && !Barriered<std::vector<Field<Node>>> &&
              !Barriered<std::unique_ptr<Link>> && !Barriered<std::pair<Link, Ptr<Node>>>);

struct NestedFields : std::variant<Field<Node>, std::vector<NestedFields>> {};
static_assert(!Barriered<NestedFields>);

struct AnnouncedLink {
  Ptr<Link> link;
  void trace(FieldTracer& visit) { visit.announced(link); }
};

/// No step does more than it must, so their number does not depend on the machine.
constexpr HeapOptions small_steps{.verify = true, .nursery = 256, .step = Duration::zero()};

using Young = HeapTest;

TEST_F(Young, AFieldConvertsAndComparesAsAPtrDoes) {
  const Root<Link> root = heap.make<Link>();
  Field<const Link> field = root;
  const Ptr<const Link> pointer = field;
  const Root again(field);
  const Weak weak(field);
  EXPECT_TRUE(field == root && root == field && pointer == field && field == again && field);
  EXPECT_EQ(weak.lock(), root);
  EXPECT_EQ(std::set<Field<const Link>>({field, pointer}).size(), 1U);
  field = nullptr;
  EXPECT_TRUE(field == nullptr && field != root);
}

TEST_F(Young, AnArrayThatGrowsOldWhileItIsFilledKeepsItsElements) {
  Weak<Link> made;
  struct Source {
    Heap* heap;
    Weak<Link>* made;
    explicit operator AnnouncedLink() const {
      heap->collect_young();
      const Root<Link> link = make_links(*heap, 3);
      *made = link;
      return {link};
    }
  };
  const auto array = heap.make_array<AnnouncedLink>(std::vector{Source{&heap, &made}});
  heap.collect_young();
  EXPECT_TRUE(is_whole_list(made.lock(), 3));
}

TEST_F(Young, AnnouncingAnObjectByItsHeaderCoversItsTail) {
  struct Header {
    int kind = 0;
  };
  const auto whole = heap.make_with_tail<Header, AnnouncedLink>(10'000);
  heap.collect_young();
  whole->tail().back().link = make_links(heap, 3);
  const Weak<Link> made = whole->tail().back().link;
  announce_write(Ptr<Header>(whole.get()));
  heap.collect_young();
  EXPECT_TRUE(is_whole_list(made.lock(), 3));
}

TEST_F(Young, OnlyYoungObjectsAreFreed) {
  Root<Link> old = make_links(heap, 10);
  heap.collect_young();
  const Weak<Link> weak_old = std::exchange(old, nullptr);
  const Weak<Link> weak_young = make_links(heap, 5);
  heap.collect_young();
  EXPECT_TRUE(weak_young.expired());
  EXPECT_TRUE(is_whole_list(weak_old.lock(), 10));
  const HeapSnapshot stats = heap.stats();
  EXPECT_EQ(stats.young.count, 2U);
  EXPECT_EQ(stats.recent.back().kind, CollectionKind::young);
  EXPECT_EQ(stats.live_objects, 10U);
  EXPECT_EQ(live(), 0U);
}

TEST(YoungWork, AnOldObjectIsTracedOnlyOnceItIsWritten) {
  static std::size_t traces = 0;
  struct Counting {
    Field<Link> link;
    void trace(FieldTracer& visit) {
      ++traces;
      visit(link);
    }
  };
  Heap heap({.verify = false});
  const Mutator attached(heap);
  const auto one = heap.make<Counting>();
  const auto many = heap.make_array<Counting>(100'000);
  heap.collect_young();
  const auto traces_in_a_pause = [&] {
    traces = 0;
    heap.collect_young();
    return traces;
  };
  EXPECT_EQ(traces_in_a_pause(), 0U);
  one->link = make_links(heap, 2);
  EXPECT_EQ(traces_in_a_pause(), 1U);
  (*many)[54'321].link = make_links(heap, 3);
  EXPECT_EQ(traces_in_a_pause(), 8U);
  (*many)[99'999].link = one->link;
  EXPECT_EQ(traces_in_a_pause(), 0U);
  EXPECT_EQ(heap.stats().live_objects, 7U);
}

TEST_F(Young, ACopyOfBytesIsAnnounced) {
  for (const std::size_t size : {10U, 5000U, 140'000U}) {
    const auto to = heap.make_array<Field<Link>>(size);
    if (size < 100'000) heap.collect_young();
    auto from = heap.make_array<Field<Link>>(3);
    for (Field<Link>& field : *from) field = make_links(heap, 2);
    std::memcpy(static_cast<void*>(to->end() - 3), static_cast<void*>(from->data()),
                3 * sizeof(void*));
    announce_write(to->end() - 3, 3);
    from.reset();
    heap.collect_young();
    EXPECT_TRUE(is_whole_list((*to)[size - 1], 2));
  }
}

TEST_F(Young, FuturesGlobalsArenasAndASecondHeapWork) {
  Heap second({.verify = true});
  const Mutator also(second);
  const auto first_to_opt_in = heap.make<Link>();
  const auto elsewhere = second.make<Link>();
  const auto future = heap.make<Future<Ptr<Link>>>(heap);
  const auto atomic = heap.make<AtomicPtr<Link>>();
  Globals<Ptr<Link>> globals(heap);
  Scratch scratch(heap);
  heap.collect_young();
  second.collect_young();

  std::size_t heard = 0;
  future->on_complete([&](Ptr<Link> a, Ptr<Link> b) { heard = a->value + b->value; },
                      make_links(heap, 2));
  globals.set("list", make_links(heap, 3));
  atomic->store(make_links(heap, 4));
  first_to_opt_in->next = scratch.make<Link>(make_links(heap, 4), 5U);
  scratch.checkpoint(first_to_opt_in->next);
  elsewhere->next = make_links(second, 6);
  heap.collect_young();
  second.collect_young();
  future->complete(make_links(heap, 7));
  heap.collect_young();

  EXPECT_EQ(heard, 9U);
  EXPECT_TRUE(is_whole_list(*globals.find("list"), 3) && is_whole_list(atomic->load(), 4) &&
              is_whole_list(first_to_opt_in->next, 5) && is_whole_list(elsewhere->next, 6) &&
              is_whole_list(future->value(), 7));
}

TEST(YoungAndArenas, PlacesThatAreStillEmptyAreNotTraced) {
  struct Fragile {
    Ptr<Fragile> next{};
    std::array<std::size_t, 500> always{1};
    void trace(Tracer& visit) {
      ASSERT_EQ(always[0], 1U);
      visit(next);
    }
  };
  Heap heap({.min_growth = 64 * mib, .verify = true, .nursery = 16 * kib});
  const Mutator attached(heap);
  const auto opting_in = heap.make<Link>();
  Scratch scratch(heap);
  Root<Fragile> list;
  for (int count = 0; count < 100; ++count) list = scratch.make<Fragile>(list);
  scratch.checkpoint(list);
  EXPECT_GE(heap.stats().young.count, 2U);
  heap.collect_young();
  EXPECT_EQ(heap.stats().live_objects, 101U);
}

TEST(YoungPolicy, AProgramThatOptsNothingInHasOnlyFullCollections) {
  const auto run = [](const HeapOptions& options, const auto& allocate) {
    Heap heap(options);
    const Mutator attached(heap);
    const auto kept = make_list(heap, 100);
    for (int count = 0; count < 2000; ++count) allocate(heap);
    return heap.stats();
  };
  const auto released = [](Heap& heap) {
    heap.make_array<AtomicPtr<String>>(50);
    heap.make_string(std::string(500, 'x'));
  };
  const auto opted_in = [](Heap& heap) { heap.make_array<Field<String>>(100); };
  for (const HeapSnapshot& stats : {run({.min_growth = 256 * kib}, released),
                                    run({.min_growth = 256 * kib, .nursery = 0}, opted_in)}) {
    EXPECT_GT(stats.collections, 0U);
    EXPECT_EQ(stats.full.count, stats.collections);
  }
  EXPECT_GT(run({.min_growth = 256 * kib}, opted_in).young.count, 0U);
}

TEST(YoungPolicy, ManyWritesBringAPauseForward) {
  Heap heap({.min_growth = 64 * mib, .verify = false, .nursery = 32 * mib});
  const Mutator attached(heap);
  const auto table = heap.make_array<Field<Link>>(1'000'000);
  heap.collect();
  for (std::size_t at = 0; at < table->size(); at += 8) (*table)[at] = heap.make<Link>();
  EXPECT_GE(heap.stats().collections_by_growth, 2U);
}

TEST(Steps, ACycleFreesOldGarbageWithOrWithoutBarriers) {
  Heap heap(small_steps);
  const Mutator attached(heap);
  const auto kept = make_links(heap, 2000);
  Root<Node> ring = heap.make<Node>();
  ring->next = heap.make<Node>(ring);
  auto large = heap.make_array<Ptr<Link>>(2000);
  (*large)[0] = make_links(heap, 10);
  heap.collect();
  const Weak<Node> weak = std::exchange(ring, nullptr);
  large.reset();
  const std::uint64_t fulls = heap.stats().full.count;
  EXPECT_GT(finish_cycle(heap), 5U);
  EXPECT_TRUE(weak.expired());
  const HeapSnapshot stats = heap.stats();
  EXPECT_EQ(stats.live_objects, 2000U);
  EXPECT_EQ(stats.full.count, fulls);
  EXPECT_TRUE(stats.recent.back().ends_cycle);
  EXPECT_EQ(stats.full.count + stats.young.count + stats.incremental.count, stats.collections);
}

TEST(Steps, WeakReferencesAllExpireInOnePause) {
  Heap heap(small_steps);
  const Mutator attached(heap);
  Root<Link> list = make_links(heap, 3000);
  std::vector<Weak<Link>> weak;
  for (Ptr<Link> link = list; link; link = link->next) weak.emplace_back(link);
  heap.collect();
  list.reset();
  while (!weak.front().expired()) ASSERT_FALSE(heap.collect_step());
  EXPECT_TRUE(weak.back().expired());
  EXPECT_EQ(weak.back().lock(), nullptr);
  EXPECT_EQ(heap.stats().live_objects, 3000U);  // as their slots are not all cleared yet
}

TEST(Steps, KeepPaceNearTheLimitOrElseFallBack) {
  Heap heap({.limit = 2 * mib, .verify = false, .step = Duration::zero()});
  const Mutator attached(heap);
  constexpr std::size_t lists = 750;
  const auto table = heap.make_array<Field<Link>>(lists);
  for (std::size_t round = 0; round < 4 * lists; ++round) {
    (*table)[round * 7 % lists] = make_links(heap, 100);
  }
  EXPECT_GE(heap.stats().incremental_cycles, 3U);
  EXPECT_EQ(heap.stats().collections_by_limit, 0U);

  std::ranges::fill(*table, nullptr);
  EXPECT_EQ(heap.make_array<char>(3 * mib / 2)->size(), 3 * mib / 2);
  EXPECT_EQ(heap.stats().fallbacks, 1U);
  EXPECT_TRUE(heap.stats().recent.back().is_fallback);
}

struct Forgetful {
  std::vector<Ptr<Link>> links;
  void trace(FieldTracer& visit) { visit.announced(links); }
};

void forget_a_barrier(const HeapOptions& options, bool is_target_old) {
  Heap heap(options);
  const Mutator attached(heap);
  const auto holder = heap.make<Forgetful>();
  const auto old = heap.make<Link>();
  heap.collect();
  holder->links.push_back(is_target_old ? old : heap.make<Link>());
  heap.make<Link>();
  heap.collect_young();
}

TEST(BarrierDeathTest, VerifyAndStressModesNameTheHolderOfAnUnannouncedPointer) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const char* const named = "Forgetful has gained a pointer with no write barrier";
  EXPECT_DEATH(forget_a_barrier({.verify = true}, false), named);
  EXPECT_DEATH(forget_a_barrier({.verify = true}, true), named);
  EXPECT_DEATH(forget_a_barrier({.stress = true, .verify = false}, false), named);

  const auto move_within_an_array = [] {
    Heap heap({.verify = true});
    const Mutator attached(heap);
    const auto array = heap.make_array<Field<Link>>(5000);
    (*array)[4000] = heap.make<Link>();
    heap.collect();
    std::memcpy(static_cast<void*>(array->data()), static_cast<void*>(&(*array)[4000]),
                sizeof(void*));
    heap.collect();
  };
  EXPECT_DEATH(move_within_an_array(), "Array<.*no write barrier");
}

}  // namespace
}  // namespace weft::gc::testing
