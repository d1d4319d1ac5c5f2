#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <deque>
#include <mutex>
#include <optional>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using Roots = HeapTest;
using WeakReferences = HeapTest;

TEST_F(Roots, CopiesMovesAndAssignments) {
  Root<Node> a = heap.make<Node>(nullptr, 1U);
  Root<Node> copy = a;
  Root<const Node> moved = std::move(a);
  copy = heap.make<Node>(nullptr, 2U);
  EXPECT_EQ(live(), 2U);
  Root<Node>& same = copy;
  copy = same;
  copy = std::move(same);
  EXPECT_EQ(live(), 2U);
  EXPECT_EQ(moved->value + copy->value, 3U);
  moved = copy;
  EXPECT_EQ(live(), 1U);
  copy = copy->next;
  moved = nullptr;
  EXPECT_EQ(live(), 0U);
}

TEST_F(Roots, AStaticCastKeepsTheObjectAlive) {
  struct Base {};
  struct Derived : Base {
    int value = 7;
  };
  Root<Base> base = heap.make<Derived>();
  EXPECT_EQ(static_pointer_cast<Derived>(base.ptr())->value, 7);
  const Root<Derived> derived = static_pointer_cast<Derived>(base);
  base.reset();
  EXPECT_EQ(live_after_collection(heap), 1U);
  EXPECT_EQ(derived->value, 7);
}

TEST_F(Roots, ManyAreDroppedInAnyOrder) {
  std::deque<Root<Node>> roots;
  for (std::size_t value = 0; value < scaled(200'000); ++value) {
    roots.push_back(heap.make<Node>(nullptr, value));
    if (value % 3 == 0) roots.pop_front();
    if (value % 7 == 1) roots.back().reset();
  }
  const auto held = std::ranges::count_if(roots, [](const auto& root) { return root != nullptr; });
  EXPECT_EQ(live(), static_cast<std::size_t>(held));
}

TEST_F(Roots, OutliveTheThreadThatMadeThem) {
  Root<Node> list;
  Root<String> large;
  on_threads(1, [&](std::size_t) {
    const Mutator attached(heap);
    list = make_list(heap, 1000);
    large = heap.make_string(std::string(100'000, 'x'));
  });
  EXPECT_EQ(live(), 1001U);
  EXPECT_TRUE(is_whole_list(list, 1000));
}

TEST(RootsAndHeaps, HandlesMayOutliveTheHeap) {
  std::atomic<std::size_t> destroyed = 0;
  Root<Counted> root;
  Weak<Counted> weak;
  std::optional<RootStack<Ptr<Counted>>> stack;
  {
    Heap heap;
    const Mutator attached(heap);
    weak = root = heap.make<Counted>(destroyed);
    stack.emplace(heap).push(root);
  }
  EXPECT_EQ(destroyed, 1U);
  EXPECT_EQ(weak.lock(), nullptr);
}

// The only root keeps hopping from slot to slot, which a scan of the slots could miss.
TEST_F(Roots, HopOnUnattachedThreadsUnderASpinLockDuringCollections) {
  std::atomic<std::size_t> destroyed = 0;
  std::vector<Root<Node>> ballast(scaled(100'000), heap.make<Node>());
  Root<Counted> only = heap.make<Counted>(destroyed);
  SpinLock lock;
  std::atomic<bool> done = false;
  std::atomic<std::size_t> hops = 0;
  const auto hop = [&] {
    const std::lock_guard held(lock);
    only = Root<Counted>(only);
  };
  {
    const std::jthread outsider([&] {
      while (!done) {
        hop();
        if (++hops % 256 == 0) std::this_thread::yield();  // a spin lock is not fair
      }
    });
    for (int round = 0; round < 30 || hops < 1000; ++round) {
      hop();
      heap.collect();
    }
    done = true;
  }
  EXPECT_EQ(destroyed, 0U);
  only.reset();
  heap.collect();
  EXPECT_EQ(destroyed, 1U);
}

TEST_F(WeakReferences, ExpireWithTheirObject) {
  Root<Node> small = heap.make<Node>();
  Root<String> large = heap.make_string(std::string(50'000, 'x'));
  const Weak<Node> to_small = small;
  const Weak<String> to_large = large;
  const auto field = heap.make<Weak<Node>>(to_small);
  EXPECT_EQ(live(), 3U);
  EXPECT_EQ(field->lock(), small);
  EXPECT_EQ(to_large.lock(), large);
  small.reset();
  large.reset();
  EXPECT_EQ(live(), 1U);
  const auto reuses_the_cell = heap.make<Node>();
  EXPECT_TRUE(to_small.expired() && to_large.expired() && field->expired());
  EXPECT_EQ(to_small.lock(), nullptr);
  EXPECT_TRUE(Weak<Node>(to_small).expired());
}

TEST_F(WeakReferences, ExpireBeforeTheDestructorRuns) {
  Weak<Finalized> weak;
  bool had_expired = false;
  weak = heap.make<Finalized>([&] { had_expired = !weak.lock(); });
  heap.collect();
  EXPECT_TRUE(had_expired);
}

TEST_F(WeakReferences, LockingRacesWithCollections) {
  for (int round = 0; round < 100; ++round) {
    std::atomic<std::size_t> destroyed = 0;
    const Weak<Counted> weak = heap.make<Counted>(destroyed);
    const std::jthread outsider([&] {
      for (int step = 0; step < 200; ++step) {
        const Root<Counted> locked = weak.lock();
        ASSERT_TRUE(!locked || destroyed == 0);
      }
    });
    while (!weak.expired()) heap.collect();
    ASSERT_EQ(destroyed, 1U);
  }
}

TEST(AtomicPointers, AStackSharedByThreadsLosesNothing) {
  constexpr std::size_t threads = 4;
  constexpr std::size_t each = scaled(100'000);
  Heap heap({.min_growth = 64 * kib, .verify = true});
  const Mutator attached(heap);
  const auto top = heap.make<AtomicPtr<Node>>();
  std::atomic<std::size_t> sum = 0;
  on_threads(threads, [&](std::size_t) {
    const Mutator also(heap);
    for (std::size_t value = 1; value <= each; ++value) {
      const auto node = heap.make<Node>(nullptr, value);
      Root<Node> seen = top->load();
      do {
        node->next = seen;
      } while (!top->compare_exchange(seen, node));
      seen = top->load();
      heap.make<Branch>();
      while (!top->compare_exchange(seen, seen->next)) {
      }
      sum += seen->value;
    }
  });
  EXPECT_EQ(sum, threads * each * (each + 1) / 2);
  EXPECT_EQ(top->exchange(heap.make<Node>()), nullptr);
  EXPECT_EQ(live_after_collection(heap), 2U);
}

}  // namespace
}  // namespace weft::gc::testing
