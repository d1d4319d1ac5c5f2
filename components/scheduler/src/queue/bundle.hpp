#pragma once

// How a fork-join tree stays narrow, and still lets everybody run.
//
// A tree takes little memory if it is walked depth first, so its unstarted branches must wait. When
// a turn ends they are put in a bundle, which waits for its next turn as one task would. So a turn
// always begins with nobody else's tasks under it or over it, and no tree can bury another.
//
// Within a bundle a branch could still wait for ever, behind one that never ends. So a bundle lets
// branches go, to take turns of their own. Each of those may become a bundle and widen the tree, so
// the more bundles there are, and the deeper this one is, the longer it holds on.

#include <weft/core/clock.hpp>

#include <algorithm>

#include "queue/run_queue.hpp"
#include "task/task_record.hpp"

namespace weft::detail {

/// How long a task, with those that it wakes and spawns, keeps a worker that others wait for.
inline constexpr Duration turn_length = std::chrono::milliseconds(1);

/// Whether nobody is going to wait for `task`, which has not started.
[[gnu::always_inline]] inline bool is_on_its_own(const TaskRecord& task) noexcept {
  return task.join.is_detached() && !(task.extras() && task.extras()->scope);
}

/// Whether `task` has more ancestors alive than a task has that is part of no tree.
[[gnu::noinline]] inline bool is_deeply_nested(const TaskRecord& task) noexcept {
  constexpr int generations = 3;
  const TaskRecord* child = &task;
  for (int generation = 0; generation < generations; ++generation) {
    const TaskRecord* parent = child->parent.load(std::memory_order_acquire);
    if (!parent || id_of(*parent) != child->parent_id.load(std::memory_order_relaxed)) return false;
    child = parent;
  }
  return true;
}

/// Whether `task`, which has not started, is part of a fork-join tree. The parent's record may be
/// another task's by now, which can only change the order.
[[gnu::always_inline]] inline bool is_branch(const TaskRecord& task) noexcept {
  const TaskRecord* parent = task.parent.load(std::memory_order_acquire);
  return parent && !is_on_its_own(task) &&
         (parent->status() == TaskRecord::Status::joining || is_deeply_nested(task));
}

/// How long a bundle has held its branches, in the time that it has itself been running.
class Holding {
 public:
  /// Another turn has ended with `held` branches. `yielder` is null unless a task ended it.
  void add_turn(Duration length, const TaskRecord* yielder, std::uint32_t held) noexcept {
    // A task that waits by yielding takes next to no time, and must be helped all the same.
    constexpr Duration shortest = turn_length / 16;
    const bool stood_still = yielder && yielder == yielder_ && held >= held_;
    standstill_ = stood_still ? standstill_ + std::max(length, shortest) : Duration::zero();
    age_ += length;
    yielder_ = yielder;
    held_ = held;
    most_held_ = std::max(most_held_, held);
  }

  /// Whether to let the newest branches go, as the one task that runs may be waiting for them.
  bool lets_newest_go(std::size_t other_bundles) noexcept {
    return has_run_out(standstill_, other_bundles + 1);
  }

  /// Whether to let the oldest branches go, which are the largest.
  bool lets_oldest_go(std::size_t other_bundles) noexcept {
    return has_run_out(age_, cube(other_bundles + 1));
  }

 private:
  static std::size_t cube(std::size_t number) noexcept {
    number = std::min<std::size_t>(number, 1024);
    return number * number * number;
  }

  // A bundle that never holds many is a loop and no tree, and does not multiply.
  bool has_run_out(Duration& time, std::size_t crowding) const noexcept {
    const std::size_t turns = std::min(cube(most_held_), 16 * crowding);
    if (time < static_cast<Duration::rep>(turns) * turn_length) return false;
    time = Duration::zero();
    return true;
  }

  Duration age_{};
  Duration standstill_{};
  const TaskRecord* yielder_ = nullptr;
  std::uint32_t held_ = 0;
  std::uint32_t most_held_ = 0;
};

/// It belongs to whoever has taken it from a queue.
struct Bundle : Link {
  std::size_t size() const noexcept { return unstarted.size() + (first ? 1 : 0); }

  /// The task that was running or about to, if any.
  TaskRecord* first = nullptr;
  RunQueue<TaskRecord> unstarted{64, 0};
  Holding holding;
  /// Where the worker's `ready` queue ended when the bundle began to wait.
  std::uint32_t place = 0;
  /// The worker whose turn it was part of, if that got stuck.
  const WorkerInfo* taken_from = nullptr;
};

}  // namespace weft::detail
