// The wheel against a binary heap that can cancel, with the same timers pending in each.

#include <weft/timers/wheel.hpp>

#include <benchmark/benchmark.h>

#include <random>
#include <vector>

namespace {

using namespace std::chrono_literals;
using weft::TimePoint;
using weft::timers::Wheel;

/// Keeps deadlines in its array, so that comparisons do not follow pointers.
class BinaryHeap {
 public:
  struct Entry {
    std::size_t index = 0;
  };

  void insert(Entry& entry, TimePoint deadline) {
    items_.emplace_back();
    settle(items_.size() - 1, {deadline, &entry});
  }

  void cancel(const Entry& entry) {
    const Item last = items_.back();
    items_.pop_back();
    if (entry.index < items_.size()) settle(entry.index, last);
  }

  Entry* pop_expired(TimePoint now) {
    if (items_.empty() || items_.front().deadline > now) return nullptr;
    Entry* first = items_.front().entry;
    cancel(*first);
    return first;
  }

 private:
  struct Item {
    TimePoint deadline;
    Entry* entry;
  };

  void settle(std::size_t hole, Item item) {
    const auto fill_from = [&](std::size_t index) {
      place(std::exchange(hole, index), items_[index]);
    };
    while (hole > 0 && item.deadline < items_[(hole - 1) / 2].deadline) fill_from((hole - 1) / 2);
    for (std::size_t child = 2 * hole + 1; child < items_.size(); child = 2 * hole + 1) {
      if (child + 1 < items_.size() && items_[child + 1].deadline < items_[child].deadline) ++child;
      if (items_[child].deadline >= item.deadline) break;
      fill_from(child);
    }
    place(hole, item);
  }

  void place(std::size_t index, Item item) {
    items_[index] = item;
    item.entry->index = index;
  }

  std::vector<Item> items_;
};

/// A steady state: `count` timers, each armed for up to a minute ahead.
template <class Queue>
struct Pending {
  explicit Pending(std::int64_t count) : entries(static_cast<std::size_t>(count)) {
    for (auto& entry : entries) arm(entry);
  }

  void arm(Queue::Entry& entry) {
    queue.insert(entry, now + std::chrono::microseconds(1 + random() % 60'000'000));
  }

  std::minstd_rand random{1};
  TimePoint now{};
  Queue queue;
  std::vector<typename Queue::Entry> entries;
};

template <class Queue>
void cancel_and_insert(benchmark::State& state) {
  Pending<Queue> pending(state.range(0));
  for (auto _ : state) {
    auto& entry = pending.entries[pending.random() % pending.entries.size()];
    pending.queue.cancel(entry);
    pending.arm(entry);
  }
}

/// An iteration is five seconds, so that it includes the wheel's cascades.
template <class Queue>
void expire_and_insert(benchmark::State& state) {
  Pending<Queue> pending(state.range(0));
  double expired = 0;
  for (auto _ : state) {
    for (const TimePoint end = pending.now + 5s; pending.now < end; pending.now += 10ms) {
      for (; auto* entry = pending.queue.pop_expired(pending.now); ++expired) pending.arm(*entry);
    }
  }
  state.counters["per_timer"] = {expired,
                                 benchmark::Counter::kIsRate | benchmark::Counter::kInvert};
}

void sizes(benchmark::internal::Benchmark* benchmark) {
  benchmark->RangeMultiplier(10)->Range(1000, 10'000'000);
}

// Fixed counts: otherwise ten million timers are set up several times over.
BENCHMARK(cancel_and_insert<Wheel>)->Apply(sizes)->Iterations(2'000'000);
BENCHMARK(cancel_and_insert<BinaryHeap>)->Apply(sizes)->Iterations(2'000'000);
BENCHMARK(expire_and_insert<Wheel>)->Apply(sizes);
BENCHMARK(expire_and_insert<BinaryHeap>)->Apply(sizes);

}  // namespace
