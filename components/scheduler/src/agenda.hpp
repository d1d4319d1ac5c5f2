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
// are not marked otherwise. What does not fit goes to the scheduler's shared queues.

#include <array>

#include "run_queue.hpp"
#include "shared_queue.hpp"
#include "task_record.hpp"

namespace weft::detail {

class SchedulerState;
using TaskQueue = SharedQueue<TaskRecord>;

class Agenda {
 public:
  Agenda(SchedulerState& scheduler, std::uint32_t capacity, std::uint32_t bias_after)
      : next_(1, bias_after),
        ready_(capacity, bias_after),
        fresh_(capacity, bias_after),
        scheduler_(scheduler) {}

  [[gnu::always_inline]] void push_next(TaskRecord& task) noexcept {
    while (!next_.push(task)) {
      if (TaskRecord* displaced = next_.pop_oldest()) push_ready(*displaced);
    }
  }

  [[gnu::always_inline]] void push_ready(TaskRecord& task) noexcept {
    if (!ready_.push(task)) [[unlikely]] {
      overflow(ready_, task);
    }
  }

  [[gnu::always_inline]] void push_fresh(TaskRecord& task) noexcept {
    if (!fresh_.push(task)) [[unlikely]] {
      overflow(fresh_, task);
    }
  }

  /// Puts a task that yields behind all others.
  [[gnu::always_inline]] void push_last(TaskRecord& task) noexcept {
    if (!fresh_.empty() || !inbox.empty()) [[unlikely]] {
      line_up();
    }
    push_ready(task);
  }

  [[gnu::always_inline]] TaskRecord* take() noexcept {
    TaskRecord* task = next_.empty() ? nullptr : take_next();
    if (!task) task = take_queued();
    if (!has_backlog()) drains_.store(drains() + 1, std::memory_order_relaxed);
    return task;
  }

  /// Whether it has been walking one tree for a while. Each interruption of the descent makes this
  /// false for longer than a worker goes between looks at the shared queues.
  bool is_deep_in_tree() const noexcept { return descent_.length > 128 && !fresh_.empty(); }

  /// From any thread: whether there are tasks that another worker could run.
  [[gnu::always_inline]] bool has_backlog() const noexcept {
    return !ready_.empty() || !fresh_.empty() || !next_.empty() || !inbox.empty();
  }

  /// From any thread: it stands still for as long as there is a backlog.
  std::uint32_t drains() const noexcept { return drains_.load(std::memory_order_relaxed); }

  /// From any thread.
  std::size_t size() const noexcept;

  /// Moves about half of one of `victim`'s queues here, and returns how many tasks.
  std::size_t steal_from(Agenda& victim, bool inbox_too) noexcept;

  /// From any thread: moves all but pinned tasks to the scheduler's shared queues.
  void hand_over() noexcept;

 private:
  using Batch = std::array<TaskRecord*, 128>;
  static constexpr std::uint32_t longest_next_streak = 16;
  static constexpr std::uint32_t shortest_descent = 1024;
  static constexpr std::uint32_t longest_descent = 1 << 20;

  /// A run of fresh tasks taken newest first.
  struct Descent {
    std::uint32_t length = 0;
    std::uint32_t limit = shortest_descent;
    std::uint32_t queued_at_start = 0;
  };

  /// Whether `fresh`, a task that has not started, is a branch of a fork-join tree.
  [[gnu::always_inline]] static bool is_branch(const TaskRecord& fresh) noexcept {
    const TaskRecord* parent = fresh.parent.load(std::memory_order_acquire);
    return parent && parent->status() == TaskRecord::Status::joining;
  }

  [[gnu::always_inline]] TaskRecord* take_next() noexcept {
    TaskRecord* task = next_.pop_oldest();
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
    if (!is_branch(*fresh_.peek_newest())) {
      descent_.length = 0;
      return fresh_.pop_oldest();
    }
    if (fresh_.size() == 1) descent_ = {};
    return ++descent_.length < descent_.limit ? fresh_.pop_newest() : interrupt_descent();
  }

  TaskRecord* interrupt_descent() noexcept;
  TaskRecord* take_in_turn() noexcept;
  void line_up() noexcept;
  void empty_inbox() noexcept;
  void overflow(RunQueue<TaskRecord>& queue, TaskRecord& task) noexcept;
  /// From any thread. `fresh` says which kind they are.
  std::span<TaskRecord*> give_up(Batch& batch, bool inbox_too, bool& fresh) noexcept;
  /// From any thread. Moves at most a batch to the shared queues, and overwrites `tasks`.
  void share(std::span<TaskRecord*> tasks, bool fresh) noexcept;

  RunQueue<TaskRecord> next_;
  Atomic<std::uint32_t> drains_{0};
  std::uint32_t next_streak_ = 0;
  RunQueue<TaskRecord> ready_;
  RunQueue<TaskRecord> fresh_;
  Descent descent_;
  std::uint32_t turn_ = 0;
  SchedulerState& scheduler_;

 public:
  /// Any thread pushes to these, and then notifies the worker.
  alignas(cache_line) TaskQueue inbox;
  TaskQueue pinned;
};

}  // namespace weft::detail
