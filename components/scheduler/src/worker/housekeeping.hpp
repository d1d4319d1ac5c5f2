#pragma once

// Gives a scheduler's unused memory back, in rounds: cools the stacks that nobody needs, trims
// those of parked tasks, has the workers trim their own, and reclaims records and blocks.
//
// There is a round every half second while tasks run, and at most four after the last. Then there
// is none until a task runs again, so an idle scheduler has no tick.
//
// The monitor does the work, in short slices. Without one the only worker does.

#include <weft/core/clock.hpp>

#include <atomic>
#include <cstdint>
#include <thread>
#include <vector>

#include "task/stack_trimmer.hpp"

namespace weft::detail {

class WorkerPool;

/// For one thread at a time, except where it says otherwise.
class Housekeeping {
 public:
  explicit Housekeeping(WorkerPool& pool);
  Housekeeping(const Housekeeping&) = delete;
  Housekeeping& operator=(const Housekeeping&) = delete;
  ~Housekeeping();

  /// Does a slice of what is due.
  void work(TimePoint now) noexcept;
  /// When to call `work` again. A `never` holds only until a worker wakes, so the monitor asks once
  /// it is sure to be told of that.
  TimePoint next_due() noexcept;
  /// The only worker is leaving, and nobody will call `work` for now.
  void finish() noexcept;

  // For each worker's own thread.

  bool has_chores_for(std::size_t worker) const noexcept {
    return !has_monitor_ || workers_[worker].must_trim.load(std::memory_order_relaxed);
  }
  bool take_request_to_trim(std::size_t worker) noexcept {
    return workers_[worker].must_trim.exchange(false);
  }

 private:
  struct WorkerState {
    // As of the last round.
    std::uint64_t runs = 0;
    bool was_active = false;
    std::atomic<bool> must_trim{false};
  };

  bool has_been_active() const noexcept;
  void begin_round(TimePoint now) noexcept;
  void look_at_workers() noexcept;
  bool may_go_on(Duration spent) const noexcept;
  void end_round() noexcept;
  void trim_malloc() noexcept;

  WorkerPool& pool_;
  const bool has_monitor_;
  std::vector<WorkerState> workers_;
  // Apart from those, which the workers keep reading.
  alignas(cache_line) StackTrimmer trimmer_;
  std::uint64_t calls_from_outside_;
  TimePoint next_round_ = never;
  std::uint64_t rounds_ = 0;
  std::uint32_t quiet_rounds_ = 0;
  bool is_in_round_ = false;
  std::thread malloc_trimmer_;
  std::atomic<bool> is_trimming_malloc_{false};
};

}  // namespace weft::detail
