#include <memory>
#include <stdexcept>
#include <string>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

class ScratchArena : public StressedHeapTest {
 protected:
  Scratch scratch{heap};
};

TEST_F(ScratchArena, ACheckpointKeepsSharingAndCyclesAndDropsTheRest) {
  Ptr<Branch> shared = scratch.make<Branch>();
  Ptr<Branch> top = scratch.make<Branch>(shared, shared);
  shared->left = top;
  scratch.make<Branch>(top, top);
  EXPECT_EQ(heap.stats().collections, 0U);

  Root<Branch> rooted = shared;
  scratch.checkpoint(top, rooted);
  EXPECT_EQ(scratch.allocated_bytes(), 0U);
  EXPECT_FALSE(scratch.contains(top.get()));
  EXPECT_EQ(live(), 2U);
  EXPECT_EQ(top->left, rooted);
  EXPECT_EQ(top->right, rooted);
  EXPECT_EQ(rooted->left, top);
}

TEST_F(ScratchArena, ItsObjectsKeepHeapObjectsAlive) {
  scratch.make<Node>(make_list(heap, 5));
  EXPECT_EQ(live(), 5U);
  scratch.checkpoint();
  EXPECT_EQ(live(), 0U);
}

TEST_F(ScratchArena, SurvivorsAlreadyOnTheHeapAreRootsDuringTheCheckpoint) {
  Ptr<Node> temporary = scratch.make<Node>();
  Ptr<Node> unrooted = heap.make<Node>(nullptr, 9U);
  scratch.checkpoint(temporary, unrooted);
  const Root<Node> kept = unrooted;
  EXPECT_EQ(live(), 1U);
  EXPECT_EQ(kept->value, 9U);
}

TEST_F(ScratchArena, AHeapObjectsFieldsCanBeSurvivors) {
  const auto holder = heap.make<Branch>();
  const auto shared = heap.make<AtomicPtr<Branch>>();
  holder->right = scratch.make<Branch>(holder);
  shared->store(holder->right);
  scratch.checkpoint(*holder, *shared);
  EXPECT_EQ(live(), 3U);
  EXPECT_EQ(holder->right->left, holder);
  EXPECT_EQ(shared->load(), holder->right);
}

TEST_F(ScratchArena, ArraysStringsAndInteriorPointersMove) {
  struct alignas(128) Padded {
    long before = 1;
    Node inner;
    void trace(Tracer& visit) { visit(inner); }
  };
  const std::string long_text(100'000, 'z');
  Root<Array<Ptr<String>>> strings = scratch.make_array<Ptr<String>>(2000);
  (*strings)[0] = scratch.make_string("short");
  (*strings)[1999] = scratch.make_string(long_text);
  const Ptr<Padded> padded = scratch.make<Padded>();
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(padded.get()) % 128, 0U);
  padded->inner.value = 4;
  Root<Node> inner(&padded->inner);
  scratch.checkpoint(strings, inner);
  EXPECT_EQ(live(), 4U);
  EXPECT_EQ(*(*strings)[0], "short");
  EXPECT_EQ(*(*strings)[1999], long_text);
  EXPECT_EQ(inner->value, 4U);
}

TEST_F(ScratchArena, OwnedResourcesAreReleasedOnce) {
  struct Owner {
    std::unique_ptr<Counted> resource;
    std::vector<Ptr<Node>> nodes;
    void trace(Tracer& visit) { visit(nodes); }
  };
  std::atomic<std::size_t> destroyed = 0;
  scratch.make<Owner>().get()->resource = std::make_unique<Counted>(destroyed);
  Root<Owner> kept = scratch.make<Owner>();
  kept->resource = std::make_unique<Counted>(destroyed);
  kept->nodes.push_back(scratch.make<Node>(nullptr, 3U));
  scratch.checkpoint(kept);
  EXPECT_EQ(live(), 2U);
  EXPECT_EQ(destroyed, 1U);
  EXPECT_EQ(kept->nodes[0]->value, 3U);
  kept.reset();
  heap.collect();
  EXPECT_EQ(destroyed, 2U);
}

TEST_F(ScratchArena, ACheckpointTracesNoObjectThatItHasYetToMove) {
  struct Table {
    void trace(Tracer& visit) const { visit(*entries); }
    std::unique_ptr<std::vector<Ptr<String>>> entries =
        std::make_unique<std::vector<Ptr<String>>>();
  };
  Root<Table> table = scratch.make<Table>();
  for (const std::size_t size : {10U, 20'000U, 30U}) {
    table->entries->push_back(scratch.make_string(std::string(size, 'x')));
  }
  scratch.checkpoint(table);
  EXPECT_EQ(live(), 4U);
  EXPECT_EQ(*table->entries->at(1), std::string(20'000, 'x'));
}

TEST_F(ScratchArena, ReusedMemoryIsClean) {
  for (const std::size_t longest : {100U, 10'000U, 3'000'000U, 100U}) {
    for (std::size_t size = longest; size > 0; size /= 3) {
      ASSERT_EQ(scratch.make_string(std::string(longest / size, 'x'))->c_str()[longest / size], 0);
      ASSERT_EQ(scratch.make_string("short")->c_str()[5], 0);
    }
    scratch.reset();
  }
}

TEST_F(ScratchArena, MisuseIsRefused) {
  struct Meddler {
    explicit Meddler(Scratch& arena) { arena.checkpoint(); }
  };
  EXPECT_THROW(scratch.make<Meddler>(scratch), std::logic_error);
  Ptr<Node> stale = scratch.make<Node>();
  scratch.reset();
  EXPECT_TRUE(mentions(message_of<std::logic_error>([&] { scratch.checkpoint(stale); }), "gone"));
}

TEST(ScratchAndHeaps, ALongListIsEvacuatedWithoutRecursion) {
  constexpr std::size_t length = scaled(1'000'000);
  Heap heap;
  const Mutator attached(heap);
  Scratch scratch(heap);
  Root<Node> list;
  for (std::size_t value = 1; value <= length; ++value) list = scratch.make<Node>(list, value);
  scratch.checkpoint(list);
  EXPECT_EQ(live_after_collection(heap), length);
  EXPECT_TRUE(is_whole_list(list, length));
}

TEST(ScratchAndHeaps, ACheckpointThatDoesNotFitChangesNothing) {
  Heap heap({.limit = 256 * kib, .verify = true});
  const Mutator attached(heap);
  Scratch scratch(heap);
  std::vector<Ptr<Array<std::string>>> arrays(10);
  for (auto& array : arrays) {
    array = scratch.make_array<std::string>(std::vector<std::string>(1000, "kept"));
  }
  EXPECT_THROW(scratch.checkpoint(arrays), std::bad_alloc);
  EXPECT_EQ(live_after_collection(heap), 0U);
  EXPECT_TRUE(scratch.contains(arrays[0].get()));
  arrays.resize(2);
  scratch.checkpoint(arrays);
  EXPECT_EQ((*arrays[0])[999], "kept");
}

}  // namespace
}  // namespace weft::gc::testing
