#pragma once

#include <atomic>
#include <thread>
#include <vector>

#include "worker/worker_pool.hpp"

namespace weft::detail {

/// The threads of the spare workers. For the monitor's thread, except where it says otherwise.
class SpareWorkers {
 public:
  explicit SpareWorkers(WorkerPool& pool);
  SpareWorkers(const SpareWorkers&) = delete;
  SpareWorkers& operator=(const SpareWorkers&) = delete;

  /// Gives `duty` to `count` more, or to as many as the limit and the system allow.
  void call(Duty duty, std::size_t count, TimePoint now);
  /// A permanent worker is stuck.
  void note_need(TimePoint now) noexcept { last_needed_ = now; }
  /// Makes one that was found computing leave after its task.
  void dismiss_computing(Duty duty) noexcept;
  /// Ends those that are no longer needed, and returns when to call it again.
  TimePoint retire(TimePoint now);
  /// Ends them all, after the monitor's thread.
  void stop() noexcept;

  bool any_on_duty() const noexcept;
  /// Whether a spare that has been stuck for `silence` is asleep in the kernel, as last seen.
  bool is_blocked(const SharedWorker& spare, Duration silence);
  std::thread& thread_of(const SharedWorker& spare) noexcept { return slot_of(spare).thread; }
  /// From any thread.
  bool is_in_service(const SharedWorker& spare) const noexcept {
    return slots_[spare.index - pool_.config.workers].in_service;
  }

 private:
  struct Slot {
    std::thread thread;
    /// Cleared by the thread, as its last act.
    std::atomic<bool> in_service{false};
    bool was_blocked = false;
    TimePoint last_on_duty{};
    /// How far into which run `was_blocked` was found out.
    std::uint64_t asked_in_run = 0;
    Duration asked_after{};
  };

  std::span<SharedWorker> spares() const noexcept {
    return pool_.workers().subspan(pool_.config.workers);
  }
  Slot& slot_of(const SharedWorker& spare) noexcept {
    return slots_[spare.index - pool_.config.workers];
  }
  bool call_one(Duty duty, TimePoint now);
  bool widen_a_duty(Duty duty) noexcept;
  bool start(SharedWorker& spare, Duty duty, TimePoint now);

  WorkerPool& pool_;
  std::vector<Slot> slots_;
  TimePoint last_needed_{};
};

}  // namespace weft::detail
