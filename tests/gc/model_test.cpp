// Several tasks change graphs at random, among collections of every kind, and keep a model of each.
//
// Each object has a weak reference, which shows whether the collector has given it up. Nothing that
// a root or a surviving object points to may be given up, reachable or not: a weak reference could
// bring it back. And all that the model cannot reach must go in a full collection, or in a few
// cycles.

#include <weft/scheduler.hpp>

#include <map>
#include <random>
#include <set>

#include "fixture.hpp"
#include "model_items.hpp"
#include "support/seed.hpp"

namespace weft::gc::testing::model {
namespace {

class Graph {
 public:
  Graph(Heap& heap, std::uint64_t seed, std::size_t longest_array)
      : heap_(heap), random_(seed), longest_array_(longest_array) {
    for (std::size_t count = 0; count < roots_of_a_kind; ++count) stack_.push(nullptr);
  }

  void run(std::size_t changes) {
    for (std::size_t done = 1; done <= changes && !::testing::Test::HasFailure(); ++done) {
      change();
      if (below(12) == 0) heap_.collect_step();
      if (below(60) == 0) heap_.collect_young();
      if (below(50) == 0) weft::yield();
      if (below(700) == 0) heap_.collect();
      if (below(100) == 0) check_survivors();
      if (below(2500) == 0 || done == changes) check_garbage(below(2) == 0);
    }
  }

 private:
  static constexpr std::size_t roots_of_a_kind = 4;

  struct Modelled {
    Weak<Item> item;
    std::array<std::size_t, edges_per_item> edges{};
    std::size_t mapped_to = 0;
  };

  std::size_t below(std::size_t bound) { return random_() % bound; }
  static std::size_t id_of(Ptr<Item> item) { return item ? item->id : 0; }

  Ptr<Item> root(std::size_t index) {
    const std::size_t at = index % roots_of_a_kind;
    if (index < roots_of_a_kind) return handles_[at];
    if (index < 2 * roots_of_a_kind) return stack_[at];
    return globals_.find(std::to_string(at)).value_or(nullptr);
  }

  void set_root(std::size_t index, Ptr<Item> item) {
    const std::size_t at = index % roots_of_a_kind;
    root_ids_[index] = id_of(item);
    if (index < roots_of_a_kind) {
      handles_[at] = item;
    } else if (index < 2 * roots_of_a_kind) {
      stack_[at] = item;
    } else {
      globals_.set(std::to_string(at), item);
    }
  }

  /// By a walk from a root, and so with no new root that would tell the collector of it.
  Ptr<Item> reachable() {
    Ptr<Item> item = root(below(root_ids_.size()));
    for (std::size_t hops = below(40); item && hops > 0; --hops) {
      const std::size_t edge = below(edges_per_item + 1);
      const Ptr<Item> next = edge < edges_per_item ? item->get(edge) : mapped(item);
      if (next) item = next;
    }
    return item;
  }

  Ptr<Item> mapped(Ptr<Item> key) { return map_->find(key).value_or(nullptr); }

  Root<Item> make_any() {
    switch (below(40)) {
      case 0:
        return heap_.make<Inline<Field<Item>, FieldTracer, 9000>>();
      case 1:
        return heap_.make<Inline<Ptr<Item>, Tracer, 9000>>();
      case 2:
        return heap_.make<WithArray<Field<Item>>>(heap_, 3 + below(1 + below(longest_array_)));
      case 3:
        return heap_.make<WithArray<Ptr<Item>>>(heap_, 3 + below(1 + below(3000)));
      default:
        break;
    }
    switch (below(5)) {
      case 0:
        return heap_.make<Inline<Ptr<Item>, Tracer>>();
      case 1:
        return heap_.make<WithVector>();
      case 2:
        return heap_.make<WithTags>();
      default:
        return heap_.make<WithFields>();
    }
  }

  Root<Item> add(Root<Item> item) {
    item->id = ++last_id_;
    model_[item->id].item = item;
    return item;
  }

  void link(Ptr<Item> holder, std::size_t edge, Ptr<Item> target) {
    holder->set(edge, target);
    model_.at(holder->id).edges[edge] = id_of(target);
  }

  /// Puts it in the way of an edge, so that the graph grows.
  void insert(Ptr<Item> item) {
    const Ptr<Item> holder = reachable();
    if (!holder) return set_root(below(root_ids_.size()), item);
    const std::size_t edge = below(edges_per_item);
    link(item, below(edges_per_item), holder->get(edge));
    link(holder, edge, item);
  }

  void insert_from_arena() {
    Root<Item> first = scratch_.make<WithFields>();
    Root<Item> second = scratch_.make<Inline<Ptr<Item>, Tracer>>();
    const Ptr<Item> old = reachable();
    first->set(0, second);
    second->set(1, old);
    scratch_.checkpoint(first, second);
    const std::size_t second_id = add(second)->id;
    model_.at(second_id).edges[1] = id_of(old);
    model_.at(add(first)->id).edges[0] = second_id;
    insert(first);
  }

  void change() {
    const std::size_t choice = below(100);
    if (choice < 45) return insert(add(make_any()));
    if (choice < 48) return insert_from_arena();
    if (choice < 52) return void(add(make_any()));
    const Ptr<Item> one = reachable();
    const Ptr<Item> other = reachable();
    if (!one || !other) return;
    const std::size_t edge = below(edges_per_item);
    if (choice < 80) {
      // A swap hides a white object behind a black one, if it has no barrier.
      const std::size_t other_edge = below(edges_per_item);
      const Ptr<Item> held = one->get(edge);
      link(one, edge, other->get(other_edge));
      link(other, other_edge, held);
    } else if (choice < 86) {
      const std::size_t index = below(root_ids_.size());
      const Ptr<Item> held = root(index);
      set_root(index, one->get(edge));
      link(one, edge, held);
    } else if (choice < 89) {
      link(one, edge, below(2) == 0 ? other : nullptr);
    } else if (choice < 95) {
      const Root<Item> key = one;
      const Root<Item> value = below(2) == 0 ? add(make_any()) : Root<Item>(one->get(edge));
      link(key, edge, nullptr);
      if (value && below(2) == 0) link(value, 0, key);
      map_->set(key, value);
      model_.at(key->id).mapped_to = id_of(value);
    } else if (const auto any = model_.lower_bound(below(last_id_)); any != model_.end()) {
      if (const Root<Item> revived = any->second.item.lock()) link(one, edge, revived);
    }
  }

  // There is no safepoint here, so it sees one moment.
  void check_survivors() {
    std::erase_if(model_, [](const auto& entry) { return entry.second.item.expired(); });
    const auto check = [&](Ptr<Item> target, std::size_t id) {
      ASSERT_TRUE(id == 0 || model_.contains(id)) << "object " << id << " is lost";
      ASSERT_EQ(id_of(target), id);
    };
    for (std::size_t at = 0; at < root_ids_.size(); ++at) check(root(at), root_ids_[at]);
    for (const auto& [id, modelled] : model_) {
      const Root<Item> item = modelled.item.lock();
      check(item, id);
      check(mapped(item), modelled.mapped_to);
      for (std::size_t edge = 0; edge < edges_per_item; ++edge) {
        check(item->get(edge), modelled.edges[edge]);
      }
    }
  }

  void check_garbage(bool in_full) {
    if (in_full) heap_.collect();
    // One is under way, and the next may keep what that one made old.
    for (int cycle = 0; !in_full && cycle < 3; ++cycle) finish_cycle(heap_);
    check_survivors();
    std::set<std::size_t> reached{0};
    for (std::vector<std::size_t> ahead(root_ids_.begin(), root_ids_.end()); !ahead.empty();) {
      const std::size_t id = ahead.back();
      ahead.pop_back();
      if (!reached.insert(id).second || !model_.contains(id)) continue;
      ahead.insert(ahead.end(), model_[id].edges.begin(), model_[id].edges.end());
      ahead.push_back(model_[id].mapped_to);
    }
    EXPECT_EQ(model_.size(), reached.size() - 1);
  }

  Heap& heap_;
  std::mt19937_64 random_;
  const std::size_t longest_array_;
  std::array<Root<Item>, roots_of_a_kind> handles_;
  RootStack<Ptr<Item>> stack_{heap_};
  Globals<Ptr<Item>> globals_{heap_};
  Scratch scratch_{heap_};
  const Root<WeakMap<Item, Ptr<Item>>> map_ = heap_.make<WeakMap<Item, Ptr<Item>>>(heap_);

  std::array<std::size_t, 3 * roots_of_a_kind> root_ids_{};
  std::map<std::size_t, Modelled> model_;
  std::size_t last_id_ = 0;
};

void run_graphs(HeapOptions options, std::size_t tasks, std::size_t changes,
                std::size_t longest_array = 3000) {
  const std::uint64_t seed = weft::testing::seed();
  options.markers = 3;
  options.step = Duration::zero();
  Heap heap(options);
  Scheduler scheduler({.workers = std::min<std::size_t>(tasks, 3), .plugins = {heap.plugin()}});
  scheduler.run([&] {
    std::vector<Task<>> all;
    all.reserve(tasks);
    for (std::size_t index = 0; index < tasks; ++index) {
      all.push_back(spawn([&, index] { Graph(heap, seed + index, longest_array).run(changes); }));
    }
    for (Task<>& task : all) EXPECT_TRUE(task.join());
  });
  EXPECT_EQ(live_after_collection(heap), 0U);
  EXPECT_EQ(heap.stats().allocated_bytes, heap.stats().freed_bytes);
  EXPECT_GT(heap.stats().incremental.count, 0U);
}

// Verify mode would make the barrier remember more than it does otherwise.
TEST(Model, OneTaskAsTheCollectorRunsByDefault) {
  run_graphs({.mark_stack = 16, .verify = false, .nursery = 128}, 1, 3000 + scaled(30'000));
}

TEST(Model, WithHugeArrays) {
  run_graphs({.verify = false, .nursery = 16 * kib}, 1, 300 + scaled(5000), 500'000);
}

TEST(Model, SeveralTasksAndMarkers) {
  run_graphs({.min_growth = 64 * kib, .mark_stack = 8, .verify = false, .nursery = 2 * kib}, 4,
             500 + scaled(6000));
}

TEST(Model, InVerifyMode) {
  run_graphs({.mark_stack = 32, .verify = true, .nursery = 512}, 2, 300 + scaled(3000), 1500);
}

}  // namespace
}  // namespace weft::gc::testing::model
