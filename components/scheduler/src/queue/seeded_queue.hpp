#pragma once

#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>

#include <cstdint>
#include <random>
#include <vector>

namespace weft::detail {

class TaskRecord;

/// The deterministic mode's only queue. The same seed and pushes give the same order everywhere.
class SeededQueue {
 public:
  explicit SeededQueue(std::uint64_t seed) : random_(seed) {}

  std::size_t size() const noexcept {
    const Locked held(lock_);
    return tasks_.size();
  }

  void push(TaskRecord& task) noexcept {
    const Locked held(lock_);
    tasks_.push_back(&task);
  }

  TaskRecord* pop() noexcept {
    const Locked held(lock_);
    if (tasks_.empty()) return nullptr;
    std::swap(tasks_[random_() % tasks_.size()], tasks_.back());
    TaskRecord* task = tasks_.back();
    tasks_.pop_back();
    return task;
  }

 private:
  mutable SpinLock lock_;
  std::mt19937_64 random_ WEFT_GUARDED_BY(lock_);
  std::vector<TaskRecord*> tasks_ WEFT_GUARDED_BY(lock_);
};

}  // namespace weft::detail
