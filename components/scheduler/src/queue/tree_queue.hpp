#pragma once

// A queue for tasks that cannot be part of a turn's `unstarted`, and so of a bundle, because they
// are pinned or have a priority. It keeps a fork-join tree of them narrow by itself: new branches
// wait on a stack, behind the tasks that are under way.

#include <weft/core/detail/locked.hpp>

#include "queue/bundle.hpp"
#include "queue/shared_queue.hpp"

namespace weft::detail {

/// Thread-safe.
class TreeQueue {
 public:
  std::size_t size() const noexcept { return size_.load(std::memory_order_relaxed); }
  bool empty() const noexcept { return size() == 0; }

  void push(TaskRecord& task) noexcept { add(task, false); }
  /// For a task that has not started.
  void push_new(TaskRecord& task) noexcept {
    add(task, !is_on_its_own(task) && is_nested(task, generations_of_a_tree));
  }

  TaskRecord* pop() noexcept {
    if (empty()) return nullptr;
    const Locked held(lock_);
    if (empty()) return nullptr;
    size_.store(size() - 1, std::memory_order_relaxed);
    if (!newest_branch_ || (first_ && ++since_branch_ <= most_between_branches)) {
      return take(first_);
    }
    since_branch_ = 0;
    return take_branch();
  }

 private:
  static constexpr std::uint32_t most_between_branches = 8;
  static constexpr std::uint32_t shortest_descent = 64;
  static constexpr std::uint32_t longest_descent = 1 << 20;

  static TaskRecord* take(Link*& link) noexcept {
    return static_cast<TaskRecord*>(std::exchange(link, link->next));
  }

  void add(TaskRecord& task, bool is_new_branch) noexcept {
    const Locked held(lock_);
    size_.store(size() + 1, std::memory_order_relaxed);
    if (is_new_branch) {
      task.next = std::exchange(newest_branch_, &task);
    } else {
      task.next = nullptr;
      (first_ ? last_->next : first_) = &task;
      last_ = &task;
    }
  }

  // The oldest branch must not wait for ever. But it is large, and opening many would widen the
  // tree, so each is opened after a longer descent than the last, until the stack has emptied.
  TaskRecord* take_branch() noexcept WEFT_REQUIRES(lock_) {
    Link** link = &newest_branch_;
    if (!newest_branch_->next) {
      descent_ = 0;
      descent_limit_ = shortest_descent;
    } else if (++descent_ == descent_limit_) {
      descent_ = 0;
      descent_limit_ = std::min(4 * descent_limit_, longest_descent);
      while ((*link)->next) link = &(*link)->next;
    }
    return take(*link);
  }

  Atomic<std::size_t> size_{0};  // written under the lock
  Link* first_ WEFT_GUARDED_BY(lock_) = nullptr;
  Link* last_ WEFT_GUARDED_BY(lock_) = nullptr;
  Link* newest_branch_ WEFT_GUARDED_BY(lock_) = nullptr;
  std::uint32_t since_branch_ WEFT_GUARDED_BY(lock_) = 0;
  std::uint32_t descent_ WEFT_GUARDED_BY(lock_) = 0;
  std::uint32_t descent_limit_ WEFT_GUARDED_BY(lock_) = shortest_descent;
  SpinLock lock_;
};

}  // namespace weft::detail
