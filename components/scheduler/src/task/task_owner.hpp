#pragma once

// What a task knows of its scheduler and its worker, which are built in the folders above this one.

#include <weft/core/detail/locked.hpp>
#include <weft/scheduler/config.hpp>

#include <mutex>
#include <span>
#include <vector>

#include "task/counters.hpp"

namespace weft::detail {

class TaskOwner;

/// Any thread may read it, for as long as the scheduler exists.
struct WorkerInfo {
  TaskOwner& owner;
  const std::uint32_t index;
  /// Written by the worker's own thread.
  Counters counters{};
};

/// The addresses of one scheduler's workers.
class WorkerRange {
 public:
  WorkerRange() = default;
  explicit WorkerRange(std::span<const std::byte> storage) noexcept
      : start_(reinterpret_cast<std::uintptr_t>(storage.data())), size_(storage.size()) {}

  /// Does not look at `worker`, which may be gone.
  bool contains(const WorkerInfo* worker) const noexcept {
    return reinterpret_cast<std::uintptr_t>(worker) - start_ < size_;
  }

 private:
  std::uintptr_t start_ = 0;
  std::size_t size_ = 0;
};

/// A scheduler. Thread-safe.
class TaskOwner {
 public:
  TaskOwner(const TaskOwner&) = delete;
  TaskOwner& operator=(const TaskOwner&) = delete;

  virtual const Config& settings() const noexcept = 0;
  virtual bool owns(const WorkerInfo* worker) const noexcept = 0;
  virtual SchedulerSnapshot snapshot() const = 0;
  /// The function given to `Scheduler::run` has thrown.
  virtual void fail_run() noexcept = 0;

  const std::uint64_t id;
  /// For calls from threads that are not its workers.
  alignas(cache_line) Counters outside;

 protected:
  TaskOwner() noexcept;
  ~TaskOwner() = default;
};

/// The schedulers that exist. A finished task's record may point to a worker of one that does not.
struct LiveOwners {
  static LiveOwners& instance();
  static void add(TaskOwner& owner);
  static void remove(TaskOwner& owner) noexcept;

  std::mutex mutex;
  std::vector<TaskOwner*> all WEFT_GUARDED_BY(mutex);
};

/// Calls `visit` with the scheduler that `worker` belongs to, if that still exists.
void with_owner_of(const WorkerInfo* worker, auto visit) {
  LiveOwners& live = LiveOwners::instance();
  const Locked held(live.mutex);
  for (TaskOwner* owner : live.all) {
    if (owner->owns(worker)) visit(*owner);
  }
}

}  // namespace weft::detail
