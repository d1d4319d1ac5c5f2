#pragma once

// One kind of object for each way in which a pointer can be stored and found again.

#include <array>
#include <cstring>
#include <memory>
#include <vector>

#include "objects.hpp"

namespace weft::gc::testing::model {

inline constexpr std::size_t edges_per_item = 3;

class Item {
 public:
  virtual Ptr<Item> get(std::size_t edge) = 0;
  virtual void set(std::size_t edge, Ptr<Item> target) = 0;

  std::size_t id = 0;

 protected:
  Item() = default;
  Item(const Item&) = default;
  ~Item() = default;
};

template <class Pointer, class Visitor, std::size_t Padding = 0>
struct Inline final : Item {
  Ptr<Item> get(std::size_t edge) override { return edges[edge]; }
  void set(std::size_t edge, Ptr<Item> target) override { edges[edge] = target; }
  void trace(Visitor& visit) { visit(edges); }

  std::array<char, Padding> padding{};
  std::array<Pointer, edges_per_item> edges{};
};

using WithFields = Inline<Field<Item>, FieldTracer>;

struct WithVector final : Item {
  Ptr<Item> get(std::size_t edge) override { return edges[edge]; }
  void set(std::size_t edge, Ptr<Item> target) override {
    edges[edge] = target;
    announce_write(&edges);
  }
  void trace(FieldTracer& visit) { visit.announced(edges); }

  std::vector<Ptr<Item>> edges{edges_per_item};
};

struct WithTags final : Item {
  Ptr<Item> get(std::size_t edge) override { return reinterpret_cast<Item*>(bits[edge] >> 1); }
  void set(std::size_t edge, Ptr<Item> target) override {
    announce_write(&bits[edge]);
    bits[edge] = reinterpret_cast<std::uintptr_t>(target.get()) << 1 | 1;
  }
  void trace(FieldTracer& visit) {
    for (const std::uintptr_t word : bits) (void)visit.follow(reinterpret_cast<Item*>(word >> 1));
  }

  std::array<std::uintptr_t, edges_per_item> bits{};
};

/// Its edges are spread over an array, which may be long enough for cards and slices.
template <class Pointer>
struct WithArray final : Item {
  WithArray(Heap& heap, std::size_t length) : array(heap.make_array<Pointer>(length)) {}

  Pointer& slot(std::size_t edge) { return (*array)[edge * (array->size() - 1) / 2]; }
  Ptr<Item> get(std::size_t edge) override { return slot(edge); }
  void set(std::size_t edge, Ptr<Item> target) override { slot(edge) = target; }
  void trace(FieldTracer& visit) { visit(array); }

  Field<Array<Pointer>> array;
};

}  // namespace weft::gc::testing::model
