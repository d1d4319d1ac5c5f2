// The collector workloads of docs/performance.md on the Boehm-Demers-Weiser collector.
#define GC_THREADS
#include <gc.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>
#include <vector>

using Clock = std::chrono::steady_clock;

static double since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

struct Node {
  Node* left;
  Node* right;
};

static Node* tree(int depth) {
  auto* node = static_cast<Node*>(GC_MALLOC(sizeof(Node)));
  if (depth > 0) {
    node->left = tree(depth - 1);
    node->right = tree(depth - 1);
  }
  return node;
}

static long count(const Node* node) {
  return node ? 1 + count(node->left) + count(node->right) : 0;
}

static void* churn(void* rounds_then_sum) {
  long& io = *static_cast<long*>(rounds_then_sum);
  long sum = 0;
  for (long k = 0; k < io; ++k) sum += count(tree(12));
  io = sum;
  return nullptr;
}

static long trees(long n) {
  Node* kept = tree(20);
  long io[2] = {n / 2, n / 2};
  pthread_t other;
  pthread_create(&other, nullptr, churn, &io[1]);
  churn(&io[0]);
  pthread_join(other, nullptr);
  return io[0] + io[1] + count(kept);
}

// A complete binary tree of 104-byte objects, linked in shuffled order of allocation.
static Node* scattered(long n) {
  GC_disable();
  std::vector<Node*> nodes(n);
  for (auto& node : nodes) node = static_cast<Node*>(GC_MALLOC(104));
  std::shuffle(nodes.begin(), nodes.end(), std::mt19937(1));
  for (long i = 1; i < n; ++i)
    (i % 2 ? nodes[(i - 1) / 2]->left : nodes[(i - 1) / 2]->right) = nodes[i];
  GC_enable();
  return nodes[0];
}

int main(int, char** argv) {
  const std::string workload = argv[1];
  const long n = std::atol(argv[2]);
  GC_set_markers_count(std::atoi(argv[3]));
  GC_set_all_interior_pointers(0);  // or every 16-byte node would take 32
  GC_INIT();
  GC_start_mark_threads();
  double seconds = 0;
  long check = 0;
  if (workload == "trees") {
    const auto start = Clock::now();
    check = trees(n);
    seconds = since(start);
  } else if (workload == "pause") {
    Node* volatile root = scattered(n);
    std::vector<double> pauses(21);
    for (auto& pause : pauses) {
      const auto start = Clock::now();
      GC_gcollect();
      pause = since(start);
    }
    std::sort(pauses.begin(), pauses.end());
    seconds = pauses[pauses.size() / 2];
    check = count(root);
  } else {
    return 3;
  }
  std::printf("{\"seconds\": %.6f, \"check\": %ld}\n", seconds, check);
}
