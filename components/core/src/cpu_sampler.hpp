#pragma once

// Whichever task a look finds on a processor gets all the CPU time that its thread has used since
// the last such find. So the sum is the kernel's own figure, and a task gets none of it while it is
// blocked in a system call or waits for a processor.

#include "cpu_ledger.hpp"
#include "thread_record.hpp"

namespace weft::detail {

/// Not thread-safe.
class CpuSampler {
 public:
  struct Activity {
    bool any_awake = false;
    bool any_computed = false;
    /// Some thread's clock stood still, perhaps only since the caller had taken its processor. The
    /// caller is to sleep for a moment, and then `settle_doubts`.
    bool has_doubts = false;
  };

  /// `gap` is the mean time between looks, and `since` when the threads were last accounted for.
  Activity look(Duration gap, TimePoint since);
  void settle_doubts();

  void fill_in(std::span<TaskSnapshot> tasks) const;
  CpuSnapshot snapshot() const { return ledger_.snapshot(std::chrono::steady_clock::now()); }

 private:
  struct Watch {
    ThreadActivity* activity = nullptr;
    // Readings of the thread's CPU clock.
    Duration at_last_look{};
    Duration charged{};
    // What it was doing at look number `look`.
    std::uint64_t look = 0;
    TaskId task = 0;
    std::uint64_t run = 0;
    TimePoint run_began{};
    bool is_in_doubt = false;
  };

  /// What a thread is doing.
  struct Find {
    Find(const ThreadActivity& activity, const ThreadState& thread);

    const Waiter* record;
    /// Its id is 0 between tasks.
    TaskSnapshot task;
    Duration cpu_time;
  };

  void look_at(ThreadRecord& record, const ThreadState& thread, Duration elapsed, Activity& seen);
  void charge(Watch& watch, const Find& find);

  CpuLedger ledger_{std::chrono::steady_clock::now()};
  /// By thread.
  std::unordered_map<TaskId, Watch> watches_;
  // These are of the last look.
  std::uint64_t looks_ = 0;
  TimePoint looked_at_{};
  Duration largest_charge_{};
};

}  // namespace weft::detail
