#include <array>

#include "model.hpp"
#include "queue/run_queue.hpp"

void weft::detail::fence_all_threads() noexcept {
  model::backend::fence_all_threads(model::site_of(model::Here::current()));
}

void weft::detail::back_off_from_bias_owner() noexcept { cpu_relax(); }

namespace weft::model {
namespace {

constexpr unsigned schedules = 20'000;

using Item = Plain<int>;
using Queue = detail::RunQueue<Item>;
constexpr int queued = 1;
constexpr int taken = 2;

void consume(Item* item) {
  if (!item) return;
  expect(item->get() == queued, "taken twice, or before it was published");
  item->set(taken);
}

bool look_and_choose(const Item& item) {
  expect(item.get() == queued, "a predicate saw an item that had been taken");
  return choose(2) == 0;
}

struct Owner {
  void push(Item& item) {
    item.set(queued);
    queue.push(item);
  }

  void after() const {
    for (const Item& item : items) expect(item.get() == taken, "an item was lost");
  }

  Queue queue{2, choose(3)};
  std::array<Item, 5> items;
};

/// Thread 0 is the owner, which does as `Script::own` says, and the others steal.
template <class Script, unsigned Thieves>
struct Stealing : Script {
  static constexpr unsigned threads = 1 + Thieves;

  void thread(unsigned index) {
    Queue& queue = Script::queue;
    if (index == 0) {
      Script::own();
      while (!queue.empty()) consume(queue.pop_oldest());
      return;
    }
    for (int round = 0; round < 3; ++round) {
      std::array<Item*, 2> loot{};
      for (Item* item : std::span(loot).first(queue.steal_half(loot))) consume(item);
      detail::cpu_relax();
    }
  }
};

struct Popping : Owner {
  void own() {
    for (Item& item : items) {
      push(item);
      const unsigned how = choose(4);
      if (how == 0) consume(queue.pop(look_and_choose));
      if (how == 1) consume(queue.pop_oldest_if(look_and_choose));
      if (how == 2) consume(queue.pop_newest_if(look_and_choose));
    }
  }
};
const Check<Stealing<Popping, 1>> one_thief("with a thief, each item is taken once", schedules);
const Check<Stealing<Popping, 2>> two_thieves("and with two", schedules);

struct Resizing : Owner {
  void own() {
    for (Item& item : std::span(items).first(3)) push(item);
    for (unsigned pops = choose(4); pops > 0; --pops) consume(queue.pop_oldest());
    queue.shrink_to(1);
    for (Item& item : std::span(items).subspan(3)) push(item);
  }
};
const Check<Stealing<Resizing, 1>> resizing("growing and shrinking keep every item", schedules);

struct Swapping : Owner {
  void own() {
    Queue bundle(4, 0);
    for (Item& item : std::span(items).first(2)) push(item);
    queue.swap(bundle);
    for (Item& item : std::span(items).subspan(2)) push(item);
    queue.swap(bundle);
    while (Item* item = bundle.pop_oldest()) consume(item);
  }
};
const Check<Stealing<Swapping, 1>> swapping("a swap loses and repeats no item", schedules);

}  // namespace
}  // namespace weft::model
