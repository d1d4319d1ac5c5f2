#pragma once

// What a thread that runs tasks tells those who sample it; see cpu_accounting.cpp.

#include <weft/core/clock.hpp>
#include <weft/core/detail/atomic.hpp>

#include <atomic>
#include <cstdint>

namespace weft::detail {

/// Adds up the real time for which a worker has had tasks. Its thread writes, and any may read.
class BusyClock {
 public:
  void start(TimePoint now) noexcept { set(true, now); }
  void stop(TimePoint now) noexcept { set(false, now); }

  Duration total() const noexcept {
    const Duration::rep word = word_.load(std::memory_order_relaxed);
    const Duration stored(word >> 1);
    return (word & 1) != 0 ? stored + std::chrono::steady_clock::now().time_since_epoch() : stored;
  }

 private:
  void set(bool running, TimePoint now) noexcept {
    const Duration::rep word = word_.load(std::memory_order_relaxed);
    if (((word & 1) != 0) == running) return;
    const Duration::rep step = 2 * now.time_since_epoch().count() - 1;
    word_.store(running ? word - step : word + step, std::memory_order_relaxed);
  }

  /// Twice the total. While it runs: twice the total less the time of the start, plus one.
  std::atomic<Duration::rep> word_{0};
};

struct WorkerGauges {
  std::uint64_t scheduler = 0;
  std::uint32_t index = 0;
  bool is_spare = false;
  const BusyClock* busy = nullptr;
  /// Tells one run of a task from its next.
  const Atomic<std::uint64_t>* runs = nullptr;
};

/// The calling thread runs tasks for as long as this lives: as that worker, or else as a pool's.
class [[nodiscard]] RunningTasks {
 public:
  explicit RunningTasks(const WorkerGauges& worker = {}) noexcept;
  RunningTasks(const RunningTasks&) = delete;
  RunningTasks& operator=(const RunningTasks&) = delete;
  ~RunningTasks();
};

/// The calling thread sleeps for as long as this lives, and needs no sampling.
class [[nodiscard]] Sleeping {
 public:
  Sleeping() noexcept;
  Sleeping(const Sleeping&) = delete;
  Sleeping& operator=(const Sleeping&) = delete;
  ~Sleeping();

 private:
  bool was_awake_;
};

}  // namespace weft::detail
