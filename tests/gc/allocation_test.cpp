#include <array>
#include <list>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

using Allocation = HeapTest;
using Construction = StressedHeapTest;

TEST_F(Allocation, KeepsWhatIsReachableAndFreesCycles) {
  Root<Node> a = heap.make<Node>();
  a->next = heap.make<Node>();
  a->next->next = a;
  heap.make<Node>();
  EXPECT_EQ(live(), 2U);
  a.reset();
  EXPECT_EQ(live(), 0U);
}

TEST_F(Allocation, NeedsAnAttachedThread) {
  const auto allocate = [&] { heap.make<Node>(); };
  on_threads(1, [&](std::size_t) {
    EXPECT_FALSE(heap.is_attached());
    EXPECT_TRUE(mentions(message_of<std::logic_error>(allocate), "gc::Mutator"));
  });
  const BlockingRegion blocked;
  EXPECT_TRUE(mentions(message_of<std::logic_error>(allocate), "BlockingRegion"));
}

TEST_F(Allocation, StringsOfEverySizeKeepTheirBytes) {
  const auto text = [](std::size_t size) {
    std::string bytes(size, static_cast<char>('a' + size % 26));
    if (size > 2) bytes[1] = '\0';
    return bytes;
  };
  std::vector<Root<String>> strings;
  for (std::size_t size = 0; size < 9000; size += size < 300 ? 1 : 7) {
    strings.push_back(heap.make_string(text(size)));
    heap.make_string(text(size + 1));
  }
  EXPECT_EQ(live(), strings.size());
  for (const Root<String>& string : strings) {
    const std::size_t size = string->size();
    EXPECT_EQ(heap.make_string(text(size))->c_str()[size], '\0');
    ASSERT_EQ(string->view(), text(size));
  }
}

TEST_F(Allocation, ArraysAreTracedZeroedAndBoundsChecked) {
  for (const std::size_t size : {0U, 1U, 100U, 1023U, 1024U, 5000U}) {
    const auto array = heap.make_array<Ptr<Node>>(size);
    for (std::size_t index = 0; index < size; ++index) {
      ASSERT_EQ((*array)[index], nullptr);
      (*array)[index] = heap.make<Node>(nullptr, index);
    }
    const auto copy = heap.make_array<Ptr<Node>>(*array);
    EXPECT_EQ(live(), size + 2);
    for (std::size_t index = 0; index < size; ++index) ASSERT_EQ(copy->at(index)->value, index);
    EXPECT_THROW(array->at(size), std::out_of_range);
  }
}

TEST_F(Allocation, ImpossibleSizesAreRefusedWithoutCollecting) {
  EXPECT_THROW(heap.make_array<long>(static_cast<std::size_t>(-1) / 4), std::bad_alloc);
  EXPECT_THROW(heap.make_array<char>(heap.stats().limit_bytes + 1), std::bad_alloc);
  EXPECT_EQ(heap.stats().collections, 0U);
}

template <std::size_t Alignment>
void check_alignment(Heap& heap) {
  struct alignas(Alignment) Aligned {
    Ptr<Node> node;
    void trace(Tracer& visit) { visit(node); }
  };
  for (std::size_t count = 1; count < 12; ++count) {
    const auto one = heap.make<Aligned>(heap.make<Node>());
    const auto many = heap.make_array<Aligned>(count);
    (*many)[count - 1].node = heap.make<Node>();
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(one.get()) % Alignment, 0U);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(many->data()) % Alignment, 0U);
    EXPECT_EQ(live_after_collection(heap), 4U);
  }
}

TEST_F(Allocation, OverAlignedTypes) {
  check_alignment<32>(heap);
  check_alignment<256>(heap);
  check_alignment<4096>(heap);
  check_alignment<65536>(heap);
}

template <std::size_t Padding>
void check_second_base(Heap& heap) {
  struct First {
    std::array<char, Padding> padding{};
    virtual ~First() = default;
  };
  struct Second {
    virtual ~Second() = default;
  };
  struct Both final : First, Second {
    Ptr<Node> node;
    void trace(Tracer& visit) { visit(node); }
  };
  Root<Both> both = heap.make<Both>();
  both->node = heap.make<Node>(nullptr, 7U);
  Root<Second> base = std::move(both);
  EXPECT_EQ(live_after_collection(heap), 2U);
  const auto holder = heap.make<Ptr<Second>>(std::exchange(base, nullptr));
  EXPECT_EQ(live_after_collection(heap), 3U);
  EXPECT_EQ(dynamic_pointer_cast<Both>(*holder)->node->value, 7U);
}

TEST_F(Allocation, APointerToABaseKeepsAndTracesTheWholeObject) {
  check_second_base<40>(heap);
  check_second_base<40'000>(heap);
}

TEST_F(Allocation, StandardContainersAreTraced) {
  struct Holder {
    std::vector<std::vector<Ptr<Node>>> nested;
    std::map<std::string, Ptr<Node>> by_name;
    std::optional<Node> inline_node;
    std::variant<int, Ptr<Node>> either;
    std::tuple<int, Ptr<Node>> both;
    Ptr<const Node> plain[2];
    void trace(Tracer& visit) { visit(nested, by_name, inline_node, either, both, plain); }
  };
  static_assert(!Traceable<std::vector<std::string>> && !Traceable<Root<Node>>);
  const auto holder = heap.make<Holder>();
  holder->nested.push_back({heap.make<Node>()});
  holder->by_name["a"] = heap.make<Node>();
  holder->inline_node = Node{heap.make<Node>()};
  holder->either = heap.make<Node>().ptr();
  std::get<1>(holder->both) = heap.make<Node>();
  holder->plain[1] = heap.make<Node>();
  EXPECT_EQ(live(), 7U);
}

TEST_F(Allocation, TheValueOrErrorOfAResultIsTraced) {
  const auto value = heap.make<Result<Ptr<Node>>>(heap.make<Node>().ptr());
  const auto error = heap.make<std::expected<void, Ptr<Node>>>(std::unexpect, heap.make<Node>());
  EXPECT_EQ(live(), 4U);
}

TEST_F(Allocation, PointersOutsideTheHeapAreIgnored) {
  static Node nil;
  const auto node = heap.make<Node>(&nil);
  const Root<Node> rooted = node->next;
  const Weak<Node> weak = node->next;
  EXPECT_EQ(live(), 1U);
  EXPECT_EQ(weak.lock(), rooted);
}

struct Parent {
  Parent(Heap& heap, int& destructions, bool fails, Root<Ptr<Parent>>* leak = nullptr)
      : first(heap.make<Node>(nullptr, 1U)),
        second(heap.make<Node>(nullptr, 2U)),
        destroyed(destructions) {
    for (std::size_t value = 3; value < 6; ++value) more.push_back(heap.make<Node>(nullptr, value));
    if (leak) *leak = heap.make<Ptr<Parent>>(this);
    EXPECT_GE(live_after_collection(heap), 6U);
    EXPECT_EQ(first->value + second->value + more.front()->value + more.back()->value, 11U);
    if (fails) throw std::runtime_error("refused");
  }
  virtual ~Parent() { ++destroyed; }
  virtual void trace(Tracer& visit) { visit(first, second, more, by_key); }

  Ptr<Node> first;
  Ptr<Node> second;
  std::list<Ptr<Node>> more;
  std::map<int, Ptr<Node>> by_key;
  int& destroyed;
};

struct BigParent final : Parent {
  using Parent::Parent;
  std::array<char, 20'000> padding{};
};

TEST_F(Construction, FieldsSetSoFarSurvive) {
  int destroyed = 0;
  heap.make<Parent>(heap, destroyed, false);
  heap.make<BigParent>(heap, destroyed, false);
  EXPECT_EQ(live(), 0U);
  EXPECT_EQ(destroyed, 2);
}

TEST_F(Construction, FieldsOfAPlainBaseSurviveBeforeThereIsAVirtualTable) {
  struct Fields {
    explicit Fields(Heap& on) : first(on.make<Node>()), survivors(live_after_collection(on)) {}
    void trace(Tracer& visit) { visit(first); }
    Ptr<Node> first;
    std::size_t survivors;
  };
  struct Dynamic : Fields {
    using Fields::Fields;
    virtual ~Dynamic() = default;
  };
  struct Holder {
    explicit Holder(Heap& on) : member(on) {}
    void trace(Tracer& visit) { visit(member); }
    Dynamic member;
  };
  EXPECT_EQ(heap.make<Dynamic>(heap)->survivors, 2U);
  EXPECT_EQ(heap.make<Holder>(heap)->member.survivors, 2U);
}

TEST_F(Construction, AHalfBuiltObjectGetsNoDestructor) {
  int destroyed = 0;
  EXPECT_THROW(heap.make<Parent>(heap, destroyed, true), std::runtime_error);
  EXPECT_THROW(heap.make<BigParent>(heap, destroyed, true), std::runtime_error);
  EXPECT_EQ(live(), 0U);
  EXPECT_EQ(destroyed, 0);
  EXPECT_EQ(heap.stats().freed_bytes, heap.stats().allocated_bytes);
}

TEST_F(Construction, AHalfBuiltObjectMayStillBePointedTo) {
  int destroyed = 0;
  Root<Ptr<Parent>> leak;
  EXPECT_THROW(heap.make<Parent>(heap, destroyed, true, &leak), std::runtime_error);
  EXPECT_EQ(live(), 2U);
  leak.reset();
  EXPECT_EQ(live(), 0U);
  EXPECT_EQ(destroyed, 0);
}

TEST_F(Construction, AnArrayDestroysOnlyTheElementsThatItBuilt) {
  static int alive = 0;
  struct Fussy {
    Fussy() {
      if (alive == 3) throw std::runtime_error("no more");
      ++alive;
    }
    ~Fussy() { --alive; }
  };
  EXPECT_THROW(heap.make_array<Fussy>(5), std::runtime_error);
  heap.make_array<Fussy>(3);
  EXPECT_EQ(alive, 3);
  heap.collect();
  EXPECT_EQ(alive, 0);
}

}  // namespace
}  // namespace weft::gc::testing
