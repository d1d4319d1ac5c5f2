#pragma once

// Looking at tasks, and looking again. "Sorted" means by id.

#include <weft/core/introspection.hpp>

#include <algorithm>
#include <functional>
#include <vector>

namespace weft::detail {

inline bool is_on_lock(const WaitTarget& arm) {
  return arm.kind == WaitKind::mutex || arm.kind == WaitKind::read_lock ||
         arm.kind == WaitKind::write_lock;
}

inline bool waits_without_limit(const TaskSnapshot& task) {
  return task.state == TaskState::waiting && !task.has_deadline && !task.waits.empty();
}

inline const TaskSnapshot* find_task(const std::vector<TaskSnapshot>& sorted, TaskId id) {
  const auto found = std::ranges::lower_bound(sorted, id, {}, &TaskSnapshot::id);
  return found != sorted.end() && found->id == id ? &*found : nullptr;
}

inline void sort_unique(std::vector<TaskId>& ids) {
  std::ranges::sort(ids);
  ids.erase(std::ranges::unique(ids).begin(), ids.end());
}

/// `visit` may move from the task.
void for_each_task(const std::function<void(TaskSnapshot&)>& visit);

/// Those of `earlier` that are still in the same wait, as they are now. Both are sorted.
std::vector<TaskSnapshot> look_again(const std::vector<TaskSnapshot>& earlier, bool stacks = false);

/// Those of `ids` that have not ended, sorted. It finds weft's own threads too, which no listing
/// has, although a timer's callback may hold a lock as one of them.
std::vector<TaskSnapshot> look_at_living(std::vector<TaskId> ids);

/// One look at the whole process.
struct Survey {
  struct Life {
    TaskId id;
    TaskId parent;
  };
  /// Somebody waits for a lock, if only briefly.
  struct Contention {
    TaskId holder;
    TaskId waiter;
  };

  Survey();

  bool is_living(TaskId id) const { return std::ranges::binary_search(living, id, {}, &Life::id); }
  /// Those holders of the locks in `waits` that a second look proves to have ended, sorted.
  std::vector<TaskId> ended_holders() const;

  /// Those without a deadline, sorted.
  std::vector<TaskSnapshot> waits;
  /// Sorted. One that began during the look may be missing.
  std::vector<Life> living;
  /// By holder.
  std::vector<Contention> contention;
};

}  // namespace weft::detail
