#pragma once

// What the collector's workloads do inside a task, whichever kind it is.

#include <weft/gc.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <random>
#include <vector>

#include "workload.hpp"

namespace workloads::collected {

using weft::gc::Heap;
using weft::gc::Ptr;
using weft::gc::Root;

struct Node {
  Ptr<Node> left{};
  Ptr<Node> right{};
  void trace(weft::gc::Tracer& visit) { visit(left, right); }
};

struct BigNode : Node {
  std::array<char, 104 - sizeof(Node)> payload{};
};

inline Root<Node> tree(Heap& heap, int depth) {
  Root<Node> node = heap.make<Node>();
  if (depth > 0) {
    node->left = tree(heap, depth - 1);
    node->right = tree(heap, depth - 1);
  }
  return node;
}

inline std::int64_t count(Ptr<Node> node) {
  return node ? 1 + count(node->left) + count(node->right) : 0;
}

inline std::int64_t churn(Heap& heap, std::int64_t trees) {
  std::int64_t nodes = 0;
  for (std::int64_t built = 0; built < trees; ++built) nodes += count(tree(heap, 12));
  return nodes;
}

/// A complete binary tree, linked in shuffled order of allocation.
inline Root<Node> scattered_tree(Heap& heap, std::size_t size) {
  std::vector<Ptr<Node>> nodes(size);
  const weft::gc::RootSource unlinked(heap, [&](weft::gc::Tracer& visit) { visit(nodes); });
  for (Ptr<Node>& node : nodes) node = heap.make<BigNode>();
  std::ranges::shuffle(nodes, std::mt19937(1));
  for (std::size_t index = 1; index < size; ++index) {
    Node& parent = *nodes[(index - 1) / 2];
    (index % 2 != 0 ? parent.left : parent.right) = nodes[index];
  }
  return nodes.front();
}

inline Measurement median_pause(Heap& heap, std::int64_t objects) {
  const Root<Node> root = scattered_tree(heap, static_cast<std::size_t>(objects));
  std::array<double, 21> pauses{};
  for (double& pause : pauses) {
    const Stopwatch stopwatch;
    heap.collect();
    pause = stopwatch.seconds();
  }
  std::ranges::sort(pauses);
  return {pauses[pauses.size() / 2], count(root)};
}

}  // namespace workloads::collected
