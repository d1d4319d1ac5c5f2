#pragma once

#include <weft/core/detail/atomic.hpp>
#include <weft/core/scheduler_snapshot.hpp>

#include <atomic>
#include <cstdint>

namespace weft::detail {

class Counter {
 public:
  /// For a counter that one thread writes.
  void add_alone(std::uint64_t count = 1) noexcept {
    value_.store(value_.load(std::memory_order_relaxed) + count, std::memory_order_release);
  }
  void add_shared() noexcept { value_.fetch_add(1); }
  std::uint64_t value() const noexcept { return value_.load(); }
  const Atomic<std::uint64_t>& word() const noexcept { return value_; }

 private:
  Atomic<std::uint64_t> value_{0};
};

struct Counters {
  void add_to(SchedulerCounters& sum) const noexcept {
    sum.finished += finished.value();
    sum.spawned += spawned.value();
    sum.joined += joined.value();
    sum.detached += detached.value();
    sum.cancelled += cancelled.value();
    sum.stolen += stolen.value();
    sum.runs += runs.value();
    sum.sleeps += sleeps.value();
  }

  Counter runs;
  Counter spawned;
  Counter finished;
  Counter joined;
  Counter detached;
  Counter cancelled;
  Counter stolen;
  Counter sleeps;
};

}  // namespace weft::detail
