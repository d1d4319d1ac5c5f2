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

/// A task with so many ancestors alive is taken for part of a fork-join tree.
inline constexpr int generations_of_a_tree = 3;

/// Whether nobody is going to wait for `task`, which has not started.
[[gnu::always_inline]] inline bool is_on_its_own(const TaskRecord& task) noexcept {
  return task.join.is_detached() && !(task.extras() && task.extras()->scope);
}

inline bool have_one_spawn_site(const TaskRecord& task, const TaskRecord& other) noexcept {
  const std::source_location site = task.site.load(std::memory_order_relaxed);
  const std::source_location other_site = other.site.load(std::memory_order_relaxed);
  return site.line() == other_site.line() && site.file_name() == other_site.file_name();
}

/// Whether `task` comes of a recursion, or has `generations` of ancestors alive.
[[gnu::noinline]] inline bool is_nested(const TaskRecord& task, int generations) noexcept {
  const TaskRecord* child = &task;
  for (int generation = 0; generation < generations; ++generation) {
    const TaskRecord* parent = child->parent.load(std::memory_order_acquire);
    if (!parent || id_of(*parent) != child->parent_id.load(std::memory_order_relaxed)) return false;
    if (have_one_spawn_site(task, *parent)) return true;
    child = parent;
  }
  return true;
}

/// Whether `task`, which has not started, is part of a fork-join tree. The parent's record may be
/// another task's by now, which can only change the order.
[[gnu::always_inline]] inline bool is_branch(const TaskRecord& task) noexcept {
  const TaskRecord* parent = task.parent.load(std::memory_order_acquire);
  return parent && !is_on_its_own(task) &&
         (parent->status() == TaskRecord::Status::joining ||
          is_nested(task, generations_of_a_tree));
}

/// How long a bundle has held its branches, in the time that it has itself been running. While it
/// stands still the newest are let go, and while it is being walked the oldest.
class Holding {
 public:
  void note_oldest(const TaskRecord& branch) noexcept {
    constexpr int generations_of_a_large_tree = 6;
    is_part_of_large_tree_ = is_nested(branch, generations_of_a_large_tree);
  }

  bool is_part_of_large_tree() const noexcept { return is_part_of_large_tree_; }

  /// Another turn has ended with `held` branches.
  void add_turn(Duration length, std::uint32_t held) noexcept {
    // A task that waits by yielding takes next to no time, and must be helped all the same.
    constexpr Duration shortest = turn_length / 16;
    // In a tree that is being walked the number keeps changing. A loop adds one child at most.
    if (held + 1 >= level_ && held <= level_ + 1) {
      standstill_ += std::max(length, shortest);
    } else {
      standstill_ = Duration::zero();
      level_ = held;
      standstills_ = 0;
      // By steps of the walk, or a tree would be the wider the longer its leaves are.
      age_ += std::min(length, turn_length);
    }
    most_held_ = std::max(most_held_, held);
  }

  /// How many generations of the newest branches to let go, as what runs above them waits for them
  /// or never ends. One more each time, since the first may be only that loop's own child.
  std::uint32_t newest_to_let_go(std::size_t other_bundles) noexcept {
    return has_run_out(standstill_, other_bundles + 1) ? ++standstills_ : 0;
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

  bool has_run_out(Duration& time, std::size_t crowding) const noexcept {
    std::size_t turns = 16 * crowding;
    // A few tasks that are no part of something larger do not multiply.
    if (!is_part_of_large_tree_) turns = std::min(turns, cube(most_held_));
    if (time < static_cast<Duration::rep>(turns) * turn_length) return false;
    time = Duration::zero();
    return true;
  }

  Duration age_{};
  Duration standstill_{};
  /// How many it held when the standstill began.
  std::uint32_t level_ = 0;
  std::uint32_t standstills_ = 0;
  std::uint32_t most_held_ = 0;
  bool is_part_of_large_tree_ = false;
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
