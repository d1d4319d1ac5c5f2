// Which types a tracer looks into, and pointers that lead to no object.

#include <map>
#include <memory>
#include <queue>
#include <stack>
#include <variant>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using Tracing = HeapTest;

struct DerivedValue : std::variant<long, Ptr<Node>, std::vector<DerivedValue>> {
  using variant::variant;
};

TEST_F(Tracing, TypesDerivedFromStandardOnes) {
  struct Maybe : std::optional<Ptr<Node>> {};
  struct Handle : Ptr<Node> {};
  struct Holder {
    std::map<int, DerivedValue> by_key;
    Maybe maybe;
    Handle handle;
    void trace(Tracer& visit) { visit(by_key, maybe, handle); }
  };
  const auto array = heap.make_array<DerivedValue>(2);
  (*array)[1] = heap.make<Node>().ptr();
  const auto holder = heap.make<Holder>();
  holder->by_key[1] = std::vector<DerivedValue>{DerivedValue(heap.make<Node>().ptr())};
  holder->maybe.emplace(heap.make<Node>());
  holder->handle = Handle{heap.make<Node>()};
  EXPECT_EQ(live(), 6U);
}

TEST_F(Tracing, AdaptorsAndOwningPointers) {
  struct Holder {
    std::stack<Ptr<Node>> stack;
    std::queue<Ptr<Node>> queue;
    std::priority_queue<Ptr<Node>> ordered;
    std::pair<int, std::unique_ptr<Node>> unique;
    std::atomic<Ptr<Node>> atomic;
    void trace(Tracer& visit) { visit(stack, queue, ordered, unique, atomic); }
  };
  static_assert(!Traceable<std::unique_ptr<int>> && !Traceable<std::weak_ptr<Node>>);
  const auto holder = heap.make<Holder>();
  holder->stack.push(heap.make<Node>());
  holder->queue.push(heap.make<Node>());
  holder->ordered.push(heap.make<Node>());
  holder->unique.second = std::make_unique<Node>(heap.make<Node>());
  holder->atomic = heap.make<Node>().ptr();
  const auto shared = heap.make<std::shared_ptr<const Node>>();
  *shared = std::make_shared<Node>(heap.make<Node>());
  EXPECT_EQ(live(), 8U);
}

TEST_F(Tracing, ALongCycleOfSharedPointersNeedsNoStack) {
  struct Shared {
    std::shared_ptr<Shared> next;
    Ptr<Node> node;
    void trace(Tracer& visit) { visit(next, node); }
  };
  std::vector<std::shared_ptr<Shared>> links(10'000 + scaled(200'000));
  for (auto& link : links) link = std::make_shared<Shared>();
  for (std::size_t at = 0; at < links.size(); ++at)
    links[at]->next = links[(at + 1) % links.size()];
  const auto holder = heap.make<std::shared_ptr<Shared>>(links.front());
  links.back()->node = heap.make<Node>();
  EXPECT_EQ(live(), 2U);
  EXPECT_EQ(live(), 2U);
  for (auto& link : links) link->next.reset();
}

TEST(TracingEnds, APointerPastAnArrayIsHarmless) {
  // Zero bytes, or a dead object's, would not do for this `trace`.
  struct Fragile {
    std::size_t always = 1;
    ~Fragile() { *static_cast<volatile std::size_t*>(&always) = 0; }
    void trace(Tracer& /*visit*/) const { ASSERT_EQ(always, 1U); }
  };
  struct Slice {
    Ptr<Fragile> begin;
    Ptr<Fragile> end;
    void trace(Tracer& visit) { visit(begin, end); }
  };
  for (const bool verify : {false, true}) {
    Heap heap({.verify = verify});
    const Mutator attached(heap);
    for (const std::size_t size : {1U, 3U, 15U, 1023U, 1519U, 1527U, 5000U}) {
      for (int round = 0; round < 5; ++round) {
        const auto array = heap.make_array<Fragile>(size);
        const auto slice = heap.make<Slice>(array->begin(), array->end());
        EXPECT_EQ(live_after_collection(heap), 2U);
        heap.make_array<Fragile>(size);
        heap.collect_young();
      }
    }
  }
}

TEST(TracingWork, EachWideObjectOfAChainIsTracedOnce) {
  static std::size_t traces = 0;
  struct Wide {
    std::vector<Ptr<Node>> leaves;
    Ptr<Wide> next;
    void trace(Tracer& visit) {
      ++traces;
      visit(leaves, next);
    }
  };
  constexpr std::size_t length = 400;
  Heap heap({.markers = 1, .mark_stack = 64, .verify = false});
  const Mutator attached(heap);
  const auto leaf = heap.make<Node>();
  Root<Wide> chain;
  for (std::size_t count = 0; count < length; ++count) {
    chain = heap.make<Wide>(std::vector<Ptr<Node>>(100, leaf), chain);
  }
  traces = 0;
  EXPECT_EQ(live_after_collection(heap), length + 1);
  EXPECT_LT(traces, length + length / 4);  // a few are sampled
}

TEST_F(Tracing, VerifyModeNamesAClassThatKeepsAReferenceToItself) {
  class Secretive {
   public:
    explicit Secretive(Ptr<Node> node) : node_(node) {}
    Ptr<Node> node() const { return node_; }

   private:
    Ptr<Node> node_;
  };
  struct Innocent {
    Weak<Node> weak;
    std::optional<Ptr<Node>> emptied;
    void trace(Tracer& visit) { visit(emptied); }
  };
  const auto innocent = heap.make<Innocent>(heap.make<Node>(), heap.make<Node>().ptr());
  innocent->emptied.reset();
  const auto secretive = heap.make<Secretive>(heap.make<Node>());
  ::testing::internal::CaptureStderr();
  heap.collect();
  const std::string said = ::testing::internal::GetCapturedStderr();
  EXPECT_TRUE(mentions(said, "Secretive holds the address of a weft::gc::testing::Node"));
  EXPECT_FALSE(mentions(said, "Innocent"));
}

TEST_F(Tracing, AHeaderAndItsTailAreTracedAndDestroyed) {
  struct Header {
    Field<Node> first;
    std::shared_ptr<int> count;
    void trace(FieldTracer& visit) { visit(first); }
  };
  struct Element {
    Field<Node> node;
    std::shared_ptr<int> count;
    void trace(FieldTracer& visit) { visit(node); }
  };
  const auto count = std::make_shared<int>();
  for (const std::size_t size : {0U, 3U, 3000U}) {
    auto object = heap.make_with_tail<Header, Element>(size, nullptr, count);
    ASSERT_EQ(object->tail().size(), size);
    heap.collect_young();
    object->first = heap.make<Node>();
    for (Element& element : object->tail()) element = {heap.make<Node>(), count};
    heap.collect_young();
    Root<Header> header = std::move(object);
    EXPECT_EQ(live(), size + 2);
    header.reset();
    EXPECT_EQ(live(), 0U);
    EXPECT_EQ(count.use_count(), 1);
  }
  Scratch scratch(heap);
  Root<WithTail<Header, Element>> moved = scratch.make_with_tail<Header, Element>(2);
  moved->tail()[1].node = scratch.make<Node>(nullptr, 5U);
  scratch.checkpoint(moved);
  EXPECT_EQ(live(), 2U);
  EXPECT_EQ(moved->tail()[1].node->value, 5U);
}

TEST_F(Tracing, TypesDefinedAtRunTime) {
  std::size_t destroyed = 0;
  for (const std::size_t size : {24U, 20'000U}) {
    const DynamicType& type = heap.define_type({
        .name = "Point",
        .size = size,
        .fields = {size - 8},
        .trace = [](Instance& self, FieldTracer& visit) { visit(self.at<Field<Node>>(0)); },
        .destroy = [&](Instance& self) { destroyed += self.at<std::size_t>(8); },
    });
    Root<Instance> instance = heap.make_instance(type);
    EXPECT_EQ(&instance->type(), &type);
    heap.collect_young();
    instance->at<Field<Node>>(0) = heap.make<Node>();
    instance->at<std::size_t>(8) = 1;
    instance->at<Field<Instance>>(size - 8) = heap.make_instance(type);
    heap.collect_young();
    EXPECT_EQ(live(), 3U);
    EXPECT_EQ(heap.census().at(0).type, "Point");
    instance.reset();
    EXPECT_EQ(live(), 0U);
    Heap other;
    EXPECT_THROW(other.make_instance(type), std::invalid_argument);
  }
  EXPECT_EQ(destroyed, 2U);
  const auto complaint = [&](const TypeDescription& type) {
    return message_of<std::invalid_argument>([&] { heap.define_type(type); });
  };
  EXPECT_TRUE(mentions(complaint({.size = 8}), "needs a name"));
  EXPECT_TRUE(mentions(complaint({.name = "A", .size = 8, .alignment = 3}), "power of two"));
  EXPECT_TRUE(mentions(complaint({.name = "A", .size = 12, .fields = {8}}), "does not fit"));
  EXPECT_TRUE(mentions(complaint({.name = "A", .size = 16, .fields = {4}}), "not aligned"));
}

}  // namespace
}  // namespace weft::gc::testing
