#pragma once

// Collected types and helpers that the collector's tests share.

#include <weft/core/detail/compiler.hpp>
#include <weft/gc.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <latch>
#include <thread>
#include <utility>
#include <vector>

namespace weft::gc::testing {

inline constexpr std::size_t kib = 1024;
inline constexpr std::size_t mib = kib * kib;

/// Sanitized builds are unoptimised too.
constexpr std::size_t scaled(std::size_t count) {
  return WEFT_ASAN + WEFT_TSAN > 0 ? count / 50 : count;
}

struct Node {
  Ptr<Node> next{};
  std::size_t value = 0;
  void trace(Tracer& visit) { visit(next); }
};

struct Branch {
  Ptr<Branch> left{};
  Ptr<Branch> right{};
  void trace(Tracer& visit) { visit(left, right); }
};

/// A `Node` that has opted in.
struct Link {
  Field<Link> next{};
  std::size_t value = 0;
  void trace(FieldTracer& visit) { visit(next); }
};

/// Runs a function as its destructor.
struct Finalized {
  explicit Finalized(std::function<void()> action) : on_destroy(std::move(action)) {}
  ~Finalized() noexcept(false) { on_destroy(); }
  std::function<void()> on_destroy;
};

struct Counted {
  explicit Counted(std::atomic<std::size_t>& count) : destroyed(count) {}
  ~Counted() { ++destroyed; }
  std::atomic<std::size_t>& destroyed;
};

inline std::size_t live_after_collection(Heap& heap) {
  heap.collect();
  return heap.stats().live_objects;
}

/// The values run from `length` down to 1.
inline Root<Node> make_list(Heap& heap, std::size_t length) {
  Root<Node> head;
  for (std::size_t value = 1; value <= length; ++value) head = heap.make<Node>(head, value);
  return head;
}

inline bool is_whole_list(Ptr<Node> node, std::size_t length) {
  for (; node && node->value == length; node = node->next) --length;
  return !node && length == 0;
}

inline Root<Link> make_links(Heap& heap, std::size_t length) {
  Root<Link> head;
  for (std::size_t value = 1; value <= length; ++value) head = heap.make<Link>(head, value);
  return head;
}

inline bool is_whole_list(Ptr<Link> link, std::size_t length) {
  for (; link && link->value == length; link = link->next) --length;
  return !link && length == 0;
}

/// Takes steps until a cycle ends, and returns how many.
inline std::size_t finish_cycle(Heap& heap) {
  std::size_t steps = 1;
  while (!heap.collect_step()) ++steps;
  return steps;
}

inline Root<Branch> make_tree(Heap& heap, int depth) {
  if (depth == 0) return heap.make<Branch>();
  return heap.make<Branch>(make_tree(heap, depth - 1), make_tree(heap, depth - 1));
}

inline std::size_t count_tree(Ptr<Branch> tree) {
  return tree ? 1 + count_tree(tree->left) + count_tree(tree->right) : 0;
}

/// Runs `body(index)` on `count` new threads, and lets collections go on while it waits for them.
inline void on_threads(std::size_t count, const std::function<void(std::size_t)>& body) {
  const BlockingRegion joining;
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (std::size_t index = 0; index < count; ++index) threads.emplace_back(body, index);
}

inline void spin_until(const std::function<bool()>& condition) {
  while (!condition()) std::this_thread::yield();
}

/// Holds up the first marker that traces it until another thread traces one too.
struct Meeting {
  struct Place {
    std::atomic<std::thread::id> first{};
    std::atomic<bool> met{false};
  };

  Place* place = nullptr;

  void trace(Tracer& /*visit*/) const {
    if (!place) return;
    std::thread::id first{};
    if (!place->first.compare_exchange_strong(first, std::this_thread::get_id()) &&
        first != std::this_thread::get_id()) {
      place->met = true;
    }
    spin_until([this] { return place->met.load(); });
  }
};

/// Attached threads that do nothing but stop for collections, and so help with them.
class Helpers {
 public:
  Helpers(Heap& heap, std::size_t count) : attached_(static_cast<std::ptrdiff_t>(count)) {
    for (std::size_t index = 0; index < count; ++index) {
      threads_.emplace_back([this, &heap](const std::stop_token& stop) {
        const Mutator mutator(heap);
        attached_.count_down();
        while (!stop.stop_requested()) {
          heap.safepoint();
          std::this_thread::yield();
        }
      });
    }
    attached_.wait();
  }

 private:
  std::latch attached_;
  std::vector<std::jthread> threads_;
};

}  // namespace weft::gc::testing
