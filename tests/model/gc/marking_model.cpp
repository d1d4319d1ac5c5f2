#include <array>

#include "mark_deque.hpp"
#include "model.hpp"
#include "termination.hpp"

namespace weft::model {
namespace {

/// 1 while it waits to be taken, then 2.
using Object = Plain<int>;

void take(const void* item) {
  if (!item) return;
  auto& object = *static_cast<Object*>(const_cast<void*>(item));
  expect(object.get() == 1, "taken twice, or before it was published");
  object.set(2);
}

template <unsigned Thieves, std::size_t Capacity>
struct Deque {
  static constexpr unsigned threads = 1 + Thieves;

  void thread(unsigned index) {
    if (index != 0) {
      for (int round = 0; round < 3; ++round) take(deque.steal());
      return;
    }
    for (Object& object : objects) {
      object.set(1);
      while (!deque.push(&object)) take(deque.pop());
      if (choose(3) == 0) take(deque.pop());
    }
    while (const void* item = deque.pop()) take(item);
  }

  void after() const {
    for (const Object& object : objects) expect(object.get() == 2, "an item was lost");
  }

  gc::detail::MarkDeque<Capacity> deque;
  std::array<Object, Capacity + 2> objects;
};

const Check<Deque<1, 4>> one_thief("with a thief, each item is taken exactly once", 30'000);
const Check<Deque<2, 2>> two_thieves("and with two, in a deque that wraps", 30'000);

/// Markers that go round as `Marker::run` does, over a binary tree. Helpers join when they like.
struct Markers {
  static constexpr unsigned threads = 3;

  Markers() { termination.begin(); }

  void offer(unsigned marker, std::size_t node) {
    if (node >= tree.size()) return;
    tree[node].set(1);
    expect(deques[marker].push(&tree[node]), "the deque is big enough for the tree");
  }

  const void* find_work(unsigned marker) {
    const void* item = deques[marker].looks_empty() ? nullptr : deques[marker].pop();
    for (unsigned step = 1; !item && step < threads; ++step) {
      item = deques[(marker + step) % threads].steal();
    }
    return item;
  }

  void thread(unsigned marker) {
    if (marker == 0) {
      offer(0, 0);
    } else if (!termination.join()) {
      return;
    }
    const auto sees_work = [this] {
      return !deques[0].looks_empty() || !deques[1].looks_empty() || !deques[2].looks_empty();
    };
    do {
      expect(!is_over.get(), "a marker was active after the end");
      while (const void* item = find_work(marker)) {
        take(item);
        const auto node = static_cast<std::size_t>(static_cast<const Object*>(item) - tree.data());
        offer(marker, 2 * node + 1);
        offer(marker, 2 * node + 2);
      }
    } while (termination.idle(sees_work, [] { detail::cpu_relax(); }));

    for (const Object& node : tree) expect(node.get() == 2, "marking ended with work left");
    if (marker == 0) is_over.set(true);
  }

  gc::detail::Termination termination;
  std::array<gc::detail::MarkDeque<4>, threads> deques;
  std::array<Object, 5> tree;
  Plain<bool> is_over{false};
};

const Check<Markers> termination("marking ends, and only once every object is marked", 30'000);

}  // namespace
}  // namespace weft::model
