#pragma once

// Looking at the running process. All of it is thread-safe, and needs no worker's cooperation.

#include <weft/core/heap_snapshot.hpp>
#include <weft/core/scheduler_snapshot.hpp>
#include <weft/core/task_snapshot.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace weft {

/// One figure that a component publishes, named as Prometheus would: `weft_reactor_polls_total`.
struct Metric {
  enum class Kind : std::uint8_t { counter, gauge };

  std::string name{};
  std::string help{};
  Kind kind = Kind::gauge;
  std::vector<std::pair<std::string, std::string>> labels{};
  double value = 0;
};

struct TaskQuery {
  /// Only these tasks, in ascending order; all of them if empty.
  std::vector<TaskId> ids{};
  /// Also `TaskSnapshot::stack` and `await_chain`, at some microseconds a task.
  bool stacks = false;

  bool matches(TaskId id) const noexcept;
};

/// What a component overrides to be seen. Calls come from other threads, one at a time, and must
/// answer even when every worker is stuck.
class IntrospectionSource {
 public:
  /// Appends up to about `limit` tasks from `position`, which starts at 0, and moves it on. True
  /// if there may be more.
  virtual bool add_tasks(const TaskQuery& /*query*/, std::size_t& /*position*/,
                         std::size_t /*limit*/, std::vector<TaskSnapshot>& /*out*/) {
    return false;
  }
  virtual void add_schedulers(std::vector<SchedulerSnapshot>& /*out*/) {}
  virtual void add_heaps(bool /*with_census*/, std::vector<HeapSnapshot>& /*out*/) {}
  virtual void add_root_paths(const RootPathQuery& /*query*/, std::vector<HeapPaths>& /*out*/) {}
  virtual void add_metrics(std::vector<Metric>& /*out*/) {}

 protected:
  ~IntrospectionSource() = default;
};

/// Publishes a source for as long as it lives. Its destructor waits for a call in progress.
class [[nodiscard]] Publication {
 public:
  explicit Publication(IntrospectionSource& source);
  Publication(const Publication&) = delete;
  Publication& operator=(const Publication&) = delete;
  ~Publication();

 private:
  std::uint64_t serial_;
};

/// Reads tasks a chunk at a time, and holds nothing in between. A task that lives throughout is
/// seen exactly once. For one thread at a time.
class TaskCursor {
 public:
  explicit TaskCursor(TaskQuery query = {});

  /// Appends up to about `limit` tasks, perhaps none. False once all have been seen.
  bool next(std::vector<TaskSnapshot>& out, std::size_t limit);

 private:
  TaskQuery query_;
  std::uint64_t source_ = 0;
  std::size_t position_ = 0;
};

std::vector<TaskSnapshot> snapshot_tasks(TaskQuery query = {});
std::vector<SchedulerSnapshot> snapshot_schedulers();
std::vector<HeapSnapshot> snapshot_heaps(bool with_census = false);
std::vector<Metric> snapshot_metrics();

/// One answer for each heap. Unlike the snapshots it stops the heap's threads, for a time that
/// grows with the live size, and it is a safepoint of the caller. It collects nothing.
std::vector<HeapPaths> find_root_paths(const RootPathQuery& query);

/// The id of the calling thread itself, even while it runs a task.
TaskId this_thread_id() noexcept;

/// Any bytes; empty if the thread has exited.
std::string thread_name(TaskId thread);

/// One printable line: `thread 3 "weft-worker-0", running task 9 "parser" (spawned at a.cpp:12)`.
/// An `IntrospectionSource` may call it.
std::string describe_thread(TaskId thread);

}  // namespace weft
