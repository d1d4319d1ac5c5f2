#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "machine/script.hpp"
#include "task/task_record.hpp"

namespace weft::simulation {

/// What was measured of some tasks: one spawned from outside, as a rule, and its descendants.
struct Job {
  int unfinished = 0;
  TimePoint finished_at = never;
  /// Tasks that have started and not ended, each of which holds a stack.
  int width = 0;
  int widest = 0;
  std::uint64_t runs = 0;
  Duration time_on_workers{};

  // The longest that a task was runnable and did not run, by `Task::Wait`. A branch's wait
  // shows in when the job ends.
  Duration longest_wake_delay{};
  Duration longest_wait_in_line{};
};

enum class Bond : std::uint8_t { joined, scoped, detached };

struct Options {
  Bond bond = Bond::joined;
  Priority priority = Priority::normal;
  std::optional<std::size_t> worker{};
  /// Null for the spawner's.
  Job* job = nullptr;
};

struct Task {
  enum class Wait : std::uint8_t {
    /// It is not runnable.
    none,
    /// A timer or another thread has woken or spawned it.
    woken,
    in_line,
    /// It has not started, and its parent is going to wait for it.
    branch,
  };

  /// All that the policy sees.
  detail::TaskRecord record;
  Script script;
  /// The call that it gave way in, and has yet to make.
  const Action* interrupted = nullptr;
  Job* job = nullptr;
  Bond bond = Bond::joined;
  Wait wait = Wait::none;
  TimePoint runnable_since{};
  bool has_started = false;
  bool has_ended = false;

  Task* parent = nullptr;
  bool is_being_joined = false;
  /// The child to free when it goes on.
  Task* joined = nullptr;
  int children_in_scope = 0;
  bool awaits_scope = false;
};

/// Reuses the record that was freed last, as a worker does, so the policy meets stale parents.
class TaskTable {
 public:
  TaskTable() = default;
  TaskTable(const TaskTable&) = delete;
  TaskTable& operator=(const TaskTable&) = delete;
  ~TaskTable() {
    for (Task& task : all_) delete task.record.extras();
  }

  Task& allocate() {
    if (unused_.empty()) {
      unused_.push_back(all_.size());
      all_.emplace_back();
    }
    Task& task = all_[unused_.back()];
    task.record.id = ++allocated_ * most_tasks + unused_.back();
    unused_.pop_back();
    task.has_started = task.has_ended = task.is_being_joined = false;
    return task;
  }

  void free(Task& task) {
    unused_.push_back(task.record.id.exchange(0) % most_tasks);
    delete task.record.extras();
    task.record.set_extras(nullptr);
  }

  Task& of(const detail::TaskRecord& record) { return all_[record.id % most_tasks]; }
  std::deque<Task>& all() { return all_; }

 private:
  static constexpr std::uint64_t most_tasks = 1 << 24;

  std::deque<Task> all_;
  std::vector<std::size_t> unused_;
  std::uint64_t allocated_ = 0;
};

}  // namespace weft::simulation
