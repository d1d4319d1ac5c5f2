#include <array>

#include "model.hpp"
#include "run_queue.hpp"

void weft::detail::fence_all_threads() noexcept {
  model::backend::fence_all_threads(model::site_of(model::Here::current()));
}

namespace weft::model {
namespace {

template <unsigned Thieves, std::uint32_t Capacity>
struct Stealing {
  static constexpr unsigned threads = 1 + Thieves;
  using Item = Plain<int>;

  static void consume(Item* item) {
    if (!item) return;
    expect(item->get() == 1, "taken twice, or before it was published");
    item->set(2);
  }

  void pop() { consume(choose(2) == 0 ? queue.pop_newest() : queue.pop_oldest()); }

  void thread(unsigned index) {
    if (index == 0) {
      for (Item& item : items) {
        item.set(1);
        while (!queue.push(item)) pop();
        if (choose(3) == 0) pop();
      }
      while (!queue.empty()) pop();
      return;
    }
    for (int round = 0; round < 2; ++round) {
      std::array<Item*, Capacity> loot{};
      for (Item* item : std::span(loot).first(queue.steal_half(loot))) consume(item);
    }
  }

  void after() const {
    for (const Item& item : items) expect(item.get() == 2, "an item was lost");
  }

  detail::RunQueue<Item> queue{Capacity, choose(3)};
  std::array<Item, Capacity + 2> items;
};

const Check<Stealing<1, 4>> one_thief("with a thief, each item is taken exactly once", 50'000);
const Check<Stealing<2, 2>> two_thieves("and with two, in a queue that wraps", 50'000);

}  // namespace
}  // namespace weft::model
