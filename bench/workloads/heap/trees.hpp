#pragma once

// `gcbench`, `holes` and `splay`.

#include <array>
#include <cstdint>
#include <numeric>
#include <utility>

#include "toolkit.hpp"

namespace shapes {

struct Node : Gc::Object {
  Field<Node> left{}, right{};
  int unused = 0, depth = 0;
  void trace(Visitor& visit) { visit(left, right); }
};

template <bool with_holes>
class Forest {
 public:
  Forest() {
    Random random(1);
    for (auto& words : hole_words_) {
      while (random.below(100) >= 15) ++words;
    }
  }

  void top_down(const Local<Node>& node, int depth) {
    if (depth == 0) return;
    leave_hole();
    const Local<Node> left = make<Node>();
    leave_hole();
    const Local<Node> right = make<Node>();
    set(node, &Node::left, left);
    set(node, &Node::right, right);
    node->depth = depth;
    top_down(left, depth - 1);
    top_down(right, depth - 1);
  }

  Made<Node> bottom_up(int depth) {
    if (depth == 0) return make<Node>();
    const Local<Node> left = bottom_up(depth - 1);
    const Local<Node> right = bottom_up(depth - 1);
    leave_hole();
    Made<Node> node = make<Node>();
    set(node, &Node::left, left);
    set(node, &Node::right, right);
    node->depth = depth;
    return node;
  }

 private:
  void leave_hole() {
    if constexpr (with_holes) {
      if (const std::size_t words = hole_words_[next_++]) make_array<long>(words);
    }
  }

  std::array<std::uint8_t, 256> hole_words_{};
  std::uint8_t next_ = 0;
};

inline long count(const Node* node) {
  return node ? 1 + count(Gc::get(node->left)) + count(Gc::get(node->right)) : 0;
}

template <bool with_holes>
long gcbench(long rounds) {
  const auto nodes_in = [](int depth) { return (2L << depth) - 1; };
  Forest<with_holes> forest;
  const Local<Node> kept = make<Node>();
  forest.top_down(kept, 16);
  const Local<Array<double>> numbers = make_array<double>(500'000);
  std::iota(numbers->data(), numbers->data() + 250'000, 0.0);
  long check = 0;
  for (long round = 0; round < rounds; ++round) {
    for (int depth = 4; depth <= 16; depth += 2) {
      const long trees = 2 * nodes_in(18) / nodes_in(depth);
      for (long i = 0; i < trees; ++i) {
        const Local<Node> tree = make<Node>();
        forest.top_down(tree, depth);
        check += tree->depth;
      }
      for (long i = 0; i < trees; ++i) check += forest.bottom_up(depth)->depth;
    }
  }
  return check + count(Gc::get(kept)) + static_cast<long>(numbers->data()[1000]);
}

struct Payload : Gc::Object {
  Field<Payload> left{}, right{};
  Field<Array<int>> numbers{};
  Field<Text> text{};
  void trace(Visitor& visit) { visit(left, right, numbers, text); }
};

struct Item : Gc::Object {
  Field<Item> left{}, right{};
  Field<Payload> payload{};
  long key = 0;
  void trace(Visitor& visit) { visit(left, right, payload); }
};

inline Made<Payload> make_payload(int depth, long key) {
  Local<Payload> payload = make<Payload>();
  if (depth > 0) {
    set(payload, &Payload::left, make_payload(depth - 1, key));
    set(payload, &Payload::right, make_payload(depth - 1, key));
  } else {
    set(payload, &Payload::numbers, make_array<int>(10));
    std::iota(payload->numbers->data(), payload->numbers->data() + 10, 0);
    set(payload, &Payload::text, make_text(44, key));
  }
  return payload;
}

/// Sleator and Tarjan's top-down splay, which hangs its two side trees on `sides`.
inline Item* splay_to(Item* top, long key, Item* sides) {
  constexpr Item* none = nullptr;
  std::array<Item*, 2> ends{sides, sides};
  constexpr std::array child{&Item::left, &Item::right};
  for (const auto side : child) set(sides, side, none);
  while (key != top->key) {
    const bool way = key > top->key;
    Item* next = Gc::get(top->*child[way]);
    if (next && key != next->key && (key > next->key) == way) {
      set(top, child[way], next->*child[!way]);
      set(next, child[!way], top);
      top = next;
      next = Gc::get(top->*child[way]);
    }
    if (!next) break;
    set(ends[way], child[way], top);
    ends[way] = std::exchange(top, next);
  }
  for (const bool way : {false, true}) set(ends[way], child[way], top->*child[!way]);
  for (const bool way : {false, true}) set(top, child[!way], sides->*child[way]);
  return top;
}

inline Report splay(long replacements) {
  constexpr long size = 8000;
  constexpr Item* none = nullptr;
  const Local<Item> sides = make<Item>();
  const Local<Item> tree = make<Item>();  // the top is its left child
  set(tree, &Item::left, make<Item>());
  Random random(1);
  long serial = 0;

  const auto insert = [&] {
    const Local<Item> item = make<Item>();
    item->key = static_cast<long>(random.below(1 << 30)) << 30 | ++serial;
    set(item, &Item::payload, make_payload(5, item->key));
    Item* top = splay_to(Gc::get(tree->left), item->key, Gc::get(sides));
    const auto outer = item->key > top->key ? &Item::right : &Item::left;
    set(item, outer == &Item::right ? &Item::left : &Item::right, top);
    set(item, outer, top->*outer);
    set(top, outer, none);
    set(tree, &Item::left, item);
  };
  const auto remove_predecessor = [&] {
    Item* top = Gc::get(tree->left);
    Item* gone = splay_to(Gc::get(top->left), top->key, Gc::get(sides));
    set(top, &Item::left, gone->key == 0 ? gone : Gc::get(gone->left));
    return gone->key & 0xff;
  };

  for (long i = 0; i < size; ++i) insert();
  long check = 0;
  Stalls stalls;
  const Stopwatch watch;
  for (long i = 0; i < replacements; ++i) {
    insert();
    check += remove_predecessor();
    stalls.step();
  }
  Report report = watch.stop(check);
  stalls.add_to(report);
  return report;
}

}  // namespace shapes
