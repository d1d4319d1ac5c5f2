#include <list>
#include <string>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using InterpreterRoots = StressedHeapTest;

/// A small integer or a pointer, in one word.
struct Tagged {
  std::uintptr_t bits = 1;

  Node* node() const { return (bits & 1) != 0 ? nullptr : reinterpret_cast<Node*>(bits); }
  void trace(Tracer& visit) {
    if (Node* now = visit.follow(node()); now != node()) {
      bits = reinterpret_cast<std::uintptr_t>(now);
    }
  }
};

TEST_F(InterpreterRoots, FramesPopWhatTheyPushed) {
  RootStack<Ptr<Node>> stack(heap);
  stack.push(heap.make<Node>(nullptr, 1U));
  try {
    auto frame = stack.frame();
    for (std::size_t value = 0; value < 100; ++value) {
      EXPECT_EQ(frame.push(heap.make<Node>(nullptr, value)), value);
    }
    EXPECT_EQ(live(), 101U);
    EXPECT_EQ(frame[40]->value, 40U);
    EXPECT_EQ(frame.values().size(), 100U);
    throw std::runtime_error("unwind");
  } catch (const std::runtime_error&) {
    EXPECT_EQ(live(), 1U);
  }
  EXPECT_EQ(stack.pop()->value, 1U);
  EXPECT_EQ(live(), 0U);
}

TEST_F(InterpreterRoots, TaggedValuesAreTracedAndRedirected) {
  RootStack<Tagged> stack(heap);
  Scratch scratch(heap);
  stack.push({43});
  stack.push({reinterpret_cast<std::uintptr_t>(scratch.make<Node>(nullptr, 5U).get())});
  scratch.checkpoint(stack);
  EXPECT_EQ(live(), 1U);
  EXPECT_EQ(stack[0].bits, 43U);
  EXPECT_EQ(stack.top().node()->value, 5U);
}

TEST_F(InterpreterRoots, SourcesComeAndGoInAnyOrder) {
  std::vector<Ptr<Node>> registers(30);
  std::list<RootSource> sources;
  for (Ptr<Node>& value : registers) {
    sources.emplace_back(heap, [&value](Tracer& visit) { visit(value); });
    value = heap.make<Node>();
  }
  while (!sources.empty()) {
    EXPECT_EQ(live(), sources.size());
    sources.erase(std::next(sources.begin(), static_cast<int>(sources.size() / 3)));
  }
  EXPECT_EQ(live(), 0U);
  EXPECT_THROW((void)RootSource(heap, nullptr), std::invalid_argument);
}

TEST_F(InterpreterRoots, GlobalsAreRootsUntilReplacedOrErased) {
  Globals<Ptr<Node>> globals(heap);
  globals.set("a", heap.make<Node>(nullptr, 1U));
  globals.set("b", heap.make<Node>(nullptr, 2U));
  globals.set("a", heap.make<Node>(nullptr, 3U));
  EXPECT_EQ(live(), 2U);
  EXPECT_EQ((*globals.find("a"))->value, 3U);
  EXPECT_TRUE(globals.erase("b"));
  EXPECT_FALSE(globals.erase("b"));
  EXPECT_FALSE(globals.find("b"));
  EXPECT_EQ(globals.names(), std::vector<std::string>{"a"});
  EXPECT_EQ(live(), 1U);
}

TEST_F(InterpreterRoots, SealedGlobalsRefuseWritesAndAreShared) {
  Globals<Ptr<Node>> globals(heap);
  globals.set("list", make_list(heap, 10));
  globals.seal();
  EXPECT_TRUE(mentions(message_of<SealedError>([&] { globals.set("x\n", nullptr); }), "\"x\\x0"));
  EXPECT_THROW(globals.erase("list"), SealedError);
  on_threads(4, [&](std::size_t) {
    const Mutator attached(heap);
    for (int step = 0; step < 50; ++step) {
      EXPECT_THROW(globals.set("list", heap.make<Node>()), SealedError);
      EXPECT_TRUE(is_whole_list(*globals.find("list"), 10));
    }
  });
}

TEST_F(InterpreterRoots, UnattachedThreadsReadAndWriteGlobalsWhoseCopiesNeedSlots) {
  using Value = std::pair<Ptr<Node>, Weak<Node>>;
  Globals<Value> globals(heap);
  const auto node = heap.make<Node>();
  globals.set("a", {node, node});
  std::latch start(2);
  std::atomic<std::size_t> reads = 0;
  constexpr std::size_t enough = scaled(100'000);
  on_threads(2, [&](std::size_t index) {
    start.arrive_and_wait();
    if (index == 0) {
      while (reads < enough) globals.erase("b");
    } else {
      for (; reads < enough; ++reads) EXPECT_FALSE(globals.find("a")->second.expired());
    }
  });
}

TEST_F(InterpreterRoots, AWriteThatRacesWithSealingIsKeptOrRefused) {
  Globals<Ptr<Node>> globals(heap);
  const auto node = heap.make<Node>();
  std::atomic<std::size_t> written = 0;
  std::jthread unattached([&] {
    try {
      for (;; ++written) globals.set(std::to_string(written), node);
    } catch (const SealedError&) {
      EXPECT_TRUE(globals.is_sealed());
    }
  });
  while (written < 100) heap.collect();
  globals.seal();
  const std::size_t when_sealed = globals.names().size();
  unattached.join();
  EXPECT_EQ(written, when_sealed);
}

}  // namespace
}  // namespace weft::gc::testing
