#pragma once

// The runnable tasks of one worker, and the order it takes them in.
//
//   next    the task woken last, which runs next while its data is in cache
//   ready   woken and yielded tasks, oldest first
//   fresh   tasks that have not started: newest first while their parent waits for them, which
//           walks a fork-join tree depth first in little memory; otherwise oldest first
//   inbox   tasks woken by other threads
//   pinned  tasks that may run nowhere else
//
// Each preference is bounded, so no queue starves another. Only the owner calls the functions that
// are not marked otherwise. What does not fit goes to the global queue.

#include <array>

#include "run_queue.hpp"
#include "shared_queue.hpp"
#include "task_record.hpp"

namespace weft::detail {

class SchedulerState;
using TaskQueue = SharedQueue<TaskRecord>;

class Agenda {
 public:
  Agenda(SchedulerState& scheduler, std::uint32_t capacity)
      : ready_(capacity), fresh_(capacity), scheduler_(scheduler) {}

  void push_next(TaskRecord& task) noexcept {
    // Others only ever clear the slot, so an empty one needs no read-modify-write.
    if (!next_.load(std::memory_order_relaxed))
      return next_.store(&task, std::memory_order_release);
    if (TaskRecord* displaced = next_.exchange(&task, std::memory_order_release)) {
      push_ready(*displaced);
    }
  }

  void push_ready(TaskRecord& task) noexcept {
    if (!ready_.push(task)) [[unlikely]] {
      overflow(ready_, task);
    }
  }

  void push_fresh(TaskRecord& task) noexcept {
    if (!fresh_.push(task)) [[unlikely]] {
      overflow(fresh_, task);
    }
  }

  /// Puts a task that yields behind all others.
  void push_last(TaskRecord& task) noexcept {
    if (!fresh_.empty() || !inbox.empty()) [[unlikely]] {
      line_up();
    }
    push_ready(task);
  }

  [[gnu::always_inline]] TaskRecord* take() noexcept {
    TaskRecord* task = next_.load(std::memory_order_relaxed) ? take_next() : nullptr;
    if (!task) task = take_queued();
    if (!has_backlog()) drains_.store(drains() + 1, std::memory_order_relaxed);
    return task;
  }

  /// From any thread: whether there are tasks that another worker could run.
  bool has_backlog() const noexcept {
    return !ready_.empty() || !fresh_.empty() || next_.load(std::memory_order_relaxed) ||
           !inbox.empty();
  }

  /// From any thread: it stands still for as long as there is a backlog.
  std::uint32_t drains() const noexcept { return drains_.load(std::memory_order_relaxed); }

  /// From any thread.
  std::size_t size() const noexcept;

  /// Moves about half of one of `victim`'s queues here, and returns how many tasks.
  std::size_t steal_from(Agenda& victim, bool inbox_too) noexcept;

  /// From any thread: moves all but pinned tasks to the global queue.
  void hand_over() noexcept;

 private:
  using Batch = std::array<TaskRecord*, 128>;
  static constexpr std::uint32_t longest_next_streak = 16;
  static constexpr std::uint32_t longest_depth_first_streak = 2048;

  [[gnu::always_inline]] TaskRecord* take_next() noexcept {
    TaskRecord* task = next_.exchange(nullptr, std::memory_order_relaxed);
    if (!task || ++next_streak_ <= longest_next_streak) return task;
    push_ready(*task);
    return nullptr;
  }

  [[gnu::always_inline]] TaskRecord* take_queued() noexcept {
    next_streak_ = 0;
    if (inbox.empty() && pinned.empty()) [[likely]] {
      if (fresh_.empty()) return ready_.empty() ? nullptr : ready_.pop_oldest();
      if (ready_.empty()) return take_fresh();
    }
    return take_in_turn();
  }

  [[gnu::always_inline]] TaskRecord* take_fresh() noexcept {
    const TaskRecord* parent = fresh_.peek_newest()->parent.load(std::memory_order_acquire);
    if (parent && parent->status() == TaskRecord::Status::joining &&
        ++depth_first_streak_ < longest_depth_first_streak) {
      return fresh_.pop_newest();
    }
    depth_first_streak_ = 0;
    return fresh_.pop_oldest();
  }

  TaskRecord* take_in_turn() noexcept;
  void line_up() noexcept;
  void empty_inbox() noexcept;
  void overflow(RunQueue<TaskRecord>& queue, TaskRecord& task) noexcept;
  /// From any thread. `fresh` says which kind they are.
  std::span<TaskRecord*> give_up(Batch& batch, bool inbox_too, bool& fresh) noexcept;

  Atomic<TaskRecord*> next_{nullptr};
  Atomic<std::uint32_t> drains_{0};
  std::uint32_t next_streak_ = 0;
  RunQueue<TaskRecord> ready_;
  RunQueue<TaskRecord> fresh_;
  std::uint32_t depth_first_streak_ = 0;
  std::uint32_t turn_ = 0;
  SchedulerState& scheduler_;

 public:
  /// Any thread pushes to these, and then notifies the worker.
  alignas(cache_line) TaskQueue inbox;
  TaskQueue pinned;
};

}  // namespace weft::detail
