// Sleeping and waking: the shipped `IdleSet`, `SharedQueue` and `Parker`. The loops around them are
// reduced from those of `Worker` and `Monitor`. A lost wake shows as a deadlock.

#include <array>

#include "model/parkers/futex.hpp"
#include "queue/shared_queue.hpp"
#include "worker/idle_set.hpp"

namespace weft::model {
namespace {

constexpr unsigned schedules = 30'000;

struct Task : detail::Link {
  Plain<int> runs;
};

/// The first `Count` threads are workers.
template <unsigned Count>
struct Workers : WithFutex {
  void sleep(unsigned worker, auto has_work) {
    searching[worker] = idle.sleep(
        worker, searching[worker], has_work, [&] { park(parkers[worker]); },
        [&] { monitor_parker.unpark(); });
  }

  void set_searching(unsigned worker, bool now) {
    if (std::exchange(searching[worker], now) != now) now ? idle.begin_search() : idle.end_search();
  }

  /// Null once the workers are dismissed.
  Task* await_task(unsigned worker) {
    Task* task = nullptr;
    while (!is_dismissed() && !(task = queue.pop())) {
      set_searching(worker, choose(2) == 0);  // One that keeps watch sleeps as a searcher.
      sleep(worker, [&] { return !queue.empty() || is_dismissed(); });
    }
    set_searching(worker, false);
    if (task && !queue.empty()) signal(idle.notify_any());
    if (task) task->runs.set(task->runs.get() + 1);
    return task;
  }

  void signal(std::optional<std::size_t> worker) {
    if (worker) parkers[*worker].unpark();
  }

  void wake(unsigned worker) {
    if (idle.notify(worker)) parkers[worker].unpark();
  }

  bool is_dismissed() const { return dismissed.load(std::memory_order_relaxed); }
  void dismiss_all() {
    dismissed.store(true);
    for (unsigned worker = 0; worker < Count; ++worker) wake(worker);
  }

  void after() const {
    expect(idle.sleepers() == 0 && idle.searchers() == 0, "the counts did not return to zero");
  }

  detail::IdleSet idle{Count};
  detail::SharedQueue<Task> queue;
  std::array<detail::Parker, Count> parkers;
  std::array<bool, Count> searching{};
  detail::Parker monitor_parker;
  detail::Atomic<bool> dismissed{false};
};

struct SharedTask : Workers<2> {
  static constexpr unsigned threads = 4;

  void thread(unsigned index) {
    if (index == 2) {
      queue.push(task);
      signal(idle.notify_any());
    } else if (index == 3) {
      if (idle.needs_searcher()) signal(idle.recruit());
    } else if (await_task(index)) {
      dismiss_all();
    }
  }

  void after() const {
    Workers::after();
    expect(task.runs.get() == 1, "the task did not run once");
  }

  Task task;
};
const Check<SharedTask> shared_task("a task queued as every worker falls asleep is run", schedules);

// The first task keeps its worker until the second has run.
struct Batch : Workers<2> {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 2) {
      queue.push_all(std::array{&first, &second});
      signal(idle.notify_any());
    } else if (await_task(index) == &first) {
      second_ran.wait();
    } else {
      second_ran.post();
    }
  }

  Task first;
  Task second;
  Signal second_ran;
};
const Check<Batch> batch("one wake for two tasks reaches two workers", schedules);

// The worker does not even look again before it sleeps, as for a timer that is moved earlier.
struct Notifying : Workers<1> {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index > 0) {
      changes.fetch_add(1, std::memory_order_relaxed);
      return wake(0);
    }
    while (changes.load(std::memory_order_relaxed) < 2) sleep(0, [] { return false; });
  }

  detail::Atomic<int> changes{0};
};
const Check<Notifying> notifying("a notification ends the current sleep or the next", schedules);

// The task keeps its worker until the monitor has seen it.
struct Watching : Workers<2> {
  static constexpr unsigned threads = 4;

  void thread(unsigned index) {
    if (index == 2) {
      queue.push(task);
      signal(idle.notify_any());
    } else if (index == 3) {
      watch();
    } else if (await_task(index)) {
      is_running.store(true, std::memory_order_relaxed);
      seen.wait();
      dismiss_all();
    }
  }

  void watch() {
    while (!is_running.load(std::memory_order_relaxed)) {
      idle.rest_while_all_sleep([&] { park(monitor_parker); });
      monitor_parker.park_until(some_time);  // until the next tick, which may swallow an unpark
      detail::cpu_relax();
    }
    seen.post();
  }

  Task task;
  detail::Atomic<bool> is_running{false};
  Signal seen;
};
const Check<Watching> watching("the monitor does not rest while a worker runs", schedules);

}  // namespace
}  // namespace weft::model
