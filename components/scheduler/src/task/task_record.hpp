#pragma once

// One record for every kind of task.
//
// Who may touch what
// - The plain fields belong to whoever holds the task: its spawner, a queue, the worker running it,
//   and at the end whoever frees it.
// - Anybody may read the atomic fields at any time, also after the record has been reused. `id` is
//   stored last (release) and cleared first, so a reader that sees the same id before and after has
//   read one task.
// - Others look into `extras` only under `extras_lock`, which is also held to take it away.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/waiter.hpp>
#include <weft/core/operation.hpp>
#include <weft/core/task_snapshot.hpp>
#include <weft/scheduler/detail/join.hpp>
#include <weft/scheduler/task_local.hpp>
#include <weft/scheduler/task_options.hpp>

#include <atomic>
#include <exception>
#include <source_location>
#include <string>
#include <vector>

#include "memory/free_list.hpp"
#include "task/failure.hpp"
#include "task/join_state.hpp"

namespace weft {
class Scope;
}

namespace weft::detail {

class Fiber;
struct GroupMember;
class Promise;
struct WorkerInfo;

template <class T>
using PooledVector = std::vector<T, PoolAllocator<T>>;
using PooledString = std::basic_string<char, std::char_traits<char>, PoolAllocator<char>>;

struct LocalValue {
  std::uint64_t key;
  Inherit inherit;
  std::shared_ptr<void> value;
};

/// Refers to a task without keeping it.
struct TaskRef {
  TaskRecord* record;
  TaskId id;
};

/// What most tasks do without.
struct TaskExtras : Pooled {
  // Constant once the task has been published.
  PooledString name;
  PooledString file;
  std::uint32_t line = 0;
  Priority priority = Priority::normal;
  WorkerInfo* pinned_to = nullptr;
  Scope* scope = nullptr;
  GroupMember* member = nullptr;
  bool is_root = false;          // of `Scheduler::run`
  bool has_lent_record = false;  // to a `CancelOnStop`; only the task itself writes it
  bool has_had_stack = false;    // of `stack_size`; the one field here that its worker writes
  std::uint32_t stack_size = 0;  // if it has asked for other than the usual

  std::size_t index_in_scope = 0;    // under the scope's lock
  Scope* innermost_scope = nullptr;  // of those it has open; under `extras_lock`
  PooledVector<TaskRef> pieces;      // of its forks, the newest last; under `extras_lock`
  Waiter* job_thread = nullptr;
  PooledVector<std::unique_ptr<TaskBody>> ensure_hooks;
  PooledVector<LocalValue> locals;
  std::shared_ptr<const Failure> failure;
  std::exception_ptr wait_error;
};

/// A base class of its own, so that it fits in the padding after `Waiter`.
class Progress {
 public:
  /// What running it does.
  enum class Step : std::uint8_t {
    call,
    job,
    // A coroutine's.
    resume,
    wait,
    join,
    rejoin,  // after passing an interruption on to the joined task
    rejoin_in_shield,
    give_way_then_wait,
    check_then_wait,
    yield,
    done,
  };

  /// Beside `state`, which alone says whether it is parked.
  enum class Status : std::uint8_t { runnable, running, joining, finished };

  Step step() const noexcept { return step_.load(std::memory_order_relaxed); }
  void set_step(Step step) noexcept { step_.store(step, std::memory_order_relaxed); }
  Status status() const noexcept { return status_.load(std::memory_order_relaxed); }
  void set_status(Status status) noexcept { status_.store(status, std::memory_order_relaxed); }

 protected:
  std::atomic<Step> step_{Step::call};
  std::atomic<Status> status_{Status::runnable};
};

class alignas(cache_line) TaskRecord final : public Waiter, public Progress, public Link {
 public:
  // These four are where a task calls up to its worker; see worker/task_calls.cpp.
  void park() noexcept override;
  void resume() noexcept override;
  bool check_in() noexcept override;
  void give_way() noexcept override;

  bool identify(TaskSnapshot& out) const override;
  void label(TaskLabel& out) const noexcept override;
  void capture_stack(TaskSnapshot& out) override;

  /// The calling task, or null.
  static TaskRecord* current() noexcept {
    return static_cast<TaskRecord*>(this_thread().task.load(std::memory_order_relaxed));
  }
  /// Throws `std::logic_error`, naming `call`, on a plain thread.
  static TaskRecord& current_for(const char* call);

  WorkerInfo* worker() const noexcept { return last_worker.load(std::memory_order_relaxed); }

  TaskExtras* extras() const noexcept { return extras_.load(std::memory_order_acquire); }
  TaskExtras& need_extras();
  bool has_sized_stack() const noexcept {
    const TaskExtras* extra = extras_.load(std::memory_order_relaxed);
    return extra && extra->stack_size != 0;
  }
  void set_extras(std::unique_ptr<TaskExtras> extras) noexcept {
    extras_.store(extras.release(), std::memory_order_release);
  }
  std::unique_ptr<TaskExtras> take_extras() noexcept;
  SpinLock& extras_lock() const noexcept;

 private:
  friend struct DebugLayout;
  std::atomic<TaskExtras*> extras_{nullptr};

 public:
  JoinState<Ticket> join;
  /// Owned. A coroutine has none until it returns a value that is not small.
  TaskBody* body = nullptr;
  union {
    /// The innermost coroutine, until `Step::done`.
    Promise* frame = nullptr;
    SmallResult small_result;
  };
  /// The stack that it is suspended on, if it is.
  Fiber* fiber = nullptr;

  /// Null for a `ThreadPool` job. Once the task has finished, the worker may be gone.
  std::atomic<WorkerInfo*> last_worker{nullptr};
  /// Null if a plain thread spawned it. The record may be another task's by now.
  std::atomic<TaskRecord*> parent{nullptr};
  std::atomic<TaskId> parent_id{0};
  std::atomic<std::source_location> site{};
};

/// Cancels the tasks, and the children of their scopes all the way down.
void cancel_trees(std::vector<TaskRef> tasks) noexcept;

/// The two halves of ending a task, called as the task. The first may wait. The second hands the
/// record to its handle, or frees it, and makes the caller a plain thread again.
void clean_up_task(TaskRecord& task) noexcept;
void publish_end(TaskRecord& task) noexcept;

/// Runs a fiber's or a job's function, and keeps its exception.
void call_body(TaskRecord& task) noexcept;

/// True if a coroutine's wait is over. An exception is kept for the coroutine, which is suspended.
bool advance_wait(TaskRecord& task) noexcept;

/// The task-locals of a plain thread.
PooledVector<LocalValue>& thread_locals() noexcept;

}  // namespace weft::detail
