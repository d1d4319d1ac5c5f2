#pragma once

// A graph that threads change at random, on the heap and in a plain model side by side.

#include <algorithm>
#include <array>
#include <deque>
#include <mutex>
#include <random>
#include <stdexcept>
#include <string>
#include <unordered_set>

#include "objects.hpp"

namespace weft::gc::testing {

class ShadowGraph {
 public:
  ShadowGraph(const HeapOptions& options, std::size_t threads) : heap_(options), hands_(threads) {}

  /// Makes `steps` changes on each thread, collects, and compares the heap with the model. Throws
  /// `std::runtime_error` if they differ. Returns the number of live vertices.
  std::size_t run(std::uint64_t seed, std::size_t steps) {
    on_threads(hands_.size(), [&](std::size_t thread) {
      const Mutator attached(heap_);
      std::mt19937_64 random(seed + thread);
      for (std::size_t step = 0; step < steps; ++step) change(hands_[thread], random);
    });
    heap_.collect();
    return compare();
  }

  HeapSnapshot stats() const { return heap_.stats(); }

 private:
  struct Shadow {
    std::vector<Shadow*> edges;
    std::atomic<int> destructions{0};
  };

  struct Vertex {
    Vertex(Heap& heap, Shadow& model)
        : shadow(model), edges(heap.make_array<Ptr<Vertex>>(model.edges.size())) {}
    ~Vertex() { ++shadow.destructions; }
    void trace(Tracer& visit) { visit(edges); }

    Shadow& shadow;
    Ptr<Array<Ptr<Vertex>>> edges;
  };

  struct Grip {
    Root<Vertex> vertex;
    Shadow* shadow = nullptr;
  };
  using Hand = std::array<Grip, 32>;

  static void require(bool condition, const char* what) {
    if (!condition) throw std::runtime_error(std::string("the heap and the model differ: ") + what);
  }

  static void check(Ptr<Vertex> vertex, const Shadow* shadow) {
    require((vertex ? &vertex->shadow : nullptr) == shadow, "an edge leads elsewhere");
    require(!shadow || shadow->destructions == 0, "a reachable vertex was destroyed");
  }

  Grip add_vertex(std::size_t degree) {
    std::unique_lock held(mutex_);
    Shadow& shadow = shadows_.emplace_back();
    held.unlock();
    shadow.edges.resize(degree);
    return {heap_.make<Vertex>(heap_, shadow), &shadow};
  }

  void change(Hand& hand, std::mt19937_64& random) {
    Grip& a = hand[random() % hand.size()];
    Grip& b = hand[random() % hand.size()];
    const std::uint64_t choice = random() % 1000;
    if (choice == 0) return heap_.collect();
    Grip fresh;
    if (choice < 400) fresh = add_vertex(choice == 1 ? 1100 : 1 + random() % 6);

    // No safepoint from here on, so a plain mutex cannot hold up a collection.
    const std::lock_guard held(mutex_);
    check(a.vertex, a.shadow);
    if (choice >= 980) return std::swap(a, shared_[random() % shared_.size()]);
    if (!a.shadow) {
      a = std::move(fresh);
      return;
    }
    const std::size_t edge = random() % a.shadow->edges.size();
    Ptr<Vertex>& field = (*a.vertex->edges)[edge];
    Shadow*& model = a.shadow->edges[edge];
    if (fresh.shadow) {
      (*fresh.vertex->edges)[0] = std::exchange(field, fresh.vertex);
      fresh.shadow->edges[0] = std::exchange(model, fresh.shadow);
    } else if (choice < 550) {
      field = b.vertex;
      model = b.shadow;
    } else if (model && choice < 970) {
      b = {field, model};
    } else if (choice >= 970) {
      a = {};
    }
  }

  std::size_t compare() {
    std::unordered_set<const Shadow*> reached;
    std::vector<Ptr<Vertex>> pending;
    const auto reach = [&](Ptr<Vertex> vertex, const Shadow* shadow) {
      check(vertex, shadow);
      if (shadow && reached.insert(shadow).second) pending.push_back(vertex);
    };
    for (const Grip& grip : shared_) reach(grip.vertex, grip.shadow);
    for (const Hand& hand : hands_) {
      for (const Grip& grip : hand) reach(grip.vertex, grip.shadow);
    }
    while (!pending.empty()) {
      const Ptr<Vertex> vertex = pending.back();
      pending.pop_back();
      for (std::size_t edge = 0; edge < vertex->shadow.edges.size(); ++edge) {
        reach(vertex->edges->at(edge), vertex->shadow.edges[edge]);
      }
    }
    for (const Shadow& shadow : shadows_) {
      require(reached.contains(&shadow) || shadow.destructions == 1, "not destroyed exactly once");
    }
    require(heap_.stats().live_objects == 2 * reached.size(), "the live count is wrong");
    return reached.size();
  }

  std::mutex mutex_;
  std::deque<Shadow> shadows_;
  Heap heap_;
  std::vector<Hand> hands_;
  Hand shared_;
};

}  // namespace weft::gc::testing
