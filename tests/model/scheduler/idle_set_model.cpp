#include <array>

#include "idle_set.hpp"
#include "model.hpp"

namespace weft::model {
namespace {

/// Workers that sleep as `Worker::sleep` does. Queues are counts, read with no ordering.
struct Workers {
  void sleep_unless(unsigned worker, auto has_work) {
    if (idle.begin_sleep(worker) && !has_work()) signals[worker].wait();
    if (idle.end_sleep(worker)) idle.end_search();
  }

  void wake(unsigned worker) {
    if (idle.notify(worker)) signals[worker].post();
  }

  void after() const {
    expect(idle.sleepers() == 0 && idle.searchers() == 0, "the counts did not return to zero");
  }

  detail::IdleSet idle{2};
  std::array<Signal, 2> signals;
};

struct GlobalQueue : Workers {
  static constexpr unsigned threads = 4;

  bool take() {
    int count = queued.load(std::memory_order_relaxed);
    while (count > 0 &&
           !queued.compare_exchange_weak(count, count - 1, std::memory_order_relaxed)) {
    }
    return count > 0;
  }

  void thread(unsigned index) {
    if (index == 2) {
      queued.fetch_add(1, std::memory_order_relaxed);
      if (const auto sleeper = idle.notify_any()) signals[*sleeper].post();
    } else if (index == 3) {
      if (const auto sleeper = idle.recruit()) signals[*sleeper].post();
    } else {
      while (!done.load(std::memory_order_relaxed)) {
        if (take()) {
          done.store(true, std::memory_order_relaxed);
          wake(1 - index);
        } else {
          sleep_unless(index, [&] { return queued.load(std::memory_order_relaxed) > 0; });
        }
      }
    }
  }

  detail::Atomic<int> queued{0};
  detail::Atomic<bool> done{false};
};
const Check<GlobalQueue> global_queue("a task queued as every worker falls asleep is run");

// The worker does not even look again before it sleeps, as for a timer that is moved earlier.
struct Inbox : Workers {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index > 0) {
      queued.fetch_add(1, std::memory_order_relaxed);
      return wake(0);
    }
    while (queued.load(std::memory_order_relaxed) < 2) sleep_unless(0, [] { return false; });
  }

  detail::Atomic<int> queued{0};
};
const Check<Inbox> inbox("a notification ends the current sleep or the next");

}  // namespace
}  // namespace weft::model
