#pragma once

// Which tasks a scheduler takes, and whether all that it took have ended.
//
// Invariants
// - Starts and ends are counted apart, by whichever thread sees them, and the counts only grow.
// - A task's start is counted before its end, and before its parent's end. `is_drained` reads the
//   ends first, so it never finds the sums equal while a task that a counted task began is alive.
// - An outsider counts its task and then reads `ending_`; shutdown sets that and then reads the
//   counts. All four are sequentially consistent, so the task is either refused or waited for.

#include "task/counters.hpp"

namespace weft::detail {

class Admission {
 public:
  /// `outside` is for threads that are not workers.
  explicit Admission(Counters& outside) noexcept : outside_(outside) {}

  /// Counts a task that one of the scheduler's tasks spawns, on the worker that has `own`.
  static void admit_on_worker(Counters& own) noexcept { own.spawned.add_alone(); }

  /// Counts any other task. False if it is refused; the caller then counts its end.
  [[nodiscard]] bool admit_from_outside(bool by_own_task) noexcept {
    outside_.spawned.add_shared();
    return by_own_task || (ending_.load() & stopping) == 0;
  }

  void count_end_from_outside() noexcept { outside_.finished.add_shared(); }

  /// `each_worker(visit)` calls `visit` with the counters of each worker that exists by then.
  bool is_drained(auto each_worker) const noexcept {
    const auto total = [&](Counter Counters::* counter) {
      std::uint64_t sum = (outside_.*counter).value();
      each_worker([&](const Counters& counters) { sum += (counters.*counter).value(); });
      return sum;
    };
    const std::uint64_t finished = total(&Counters::finished);
    return finished == total(&Counters::spawned);
  }

  void stop_accepting() noexcept { ending_.fetch_or(stopping); }
  void note_failed_run() noexcept { ending_.fetch_or(run_failed); }
  void forget_failed_run() noexcept { ending_.fetch_and(~run_failed); }
  bool has_failed_run() const noexcept { return (ending_.load() & run_failed) != 0; }
  bool cancels_new_tasks() const noexcept { return ending_.load(std::memory_order_relaxed) != 0; }

 private:
  // The bits of `ending_`.
  static constexpr unsigned stopping = 1;
  static constexpr unsigned run_failed = 2;

  Counters& outside_;
  Atomic<unsigned> ending_{0};
};

}  // namespace weft::detail
