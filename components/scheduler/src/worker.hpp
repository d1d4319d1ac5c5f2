#pragma once

// A worker's loop runs on a pooled stack, and starts each task right there. A task that never waits
// therefore never switches. One that does keeps the stack, with the loop's frames at the bottom,
// and the worker goes on on another. When that task ends, on whichever worker, it returns into
// those frames, which carry on as that worker's loop. So any call that runs or suspends a task may
// come back on another worker, and must not use `this` afterwards.
//
// A task is published (as parked, or in a queue) only after the switch, from the next stack.

#include <weft/core/detail/parker.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/plugin.hpp>

#include <atomic>
#include <memory>
#include <thread>
#include <vector>

#include "agenda.hpp"
#include "block_cache.hpp"
#include "counters.hpp"
#include "fiber.hpp"
#include "steal_policy.hpp"
#include "task_table.hpp"

namespace weft::detail {

class SchedulerState;

class alignas(2 * cache_line) Worker : private Handover {
 public:
  enum class Departure : std::uint8_t { park, yield, loop, none };

  Worker(SchedulerState& owner, std::uint32_t number, std::size_t all_workers);

  static Worker* current() noexcept { return static_cast<Worker*>(this_thread().worker); }
  [[noreturn]] static void loop(Handover& first) noexcept;

  void set_drivers(std::span<Driver* const> drivers) noexcept;
  /// Before each `serve`, by whoever starts it. Throws if there is no stack to be had.
  void prepare();
  /// Makes the calling thread this worker, until it is dismissed.
  void serve();

  // From any thread.

  void dismiss() noexcept;
  /// Ends a sleep that `IdleSet` said the caller must end.
  void signal() noexcept;
  void poll_drivers() const noexcept;
  TaskRecord* running() const noexcept { return running_.load(std::memory_order_acquire); }
  bool is_temporary() const noexcept;

  // From the worker's own thread.

  /// Called by the running task, on its stack. Returns when it runs again.
  void suspend(TaskRecord& task, Departure how) noexcept;
  /// Queues a woken task, or sends it where it belongs.
  void route_woken(TaskRecord& task) noexcept;
  /// The running task is about to park until a child ends.
  void expect_join() noexcept { parks_as_ = TaskRecord::Status::joining; }
  /// The running task is ending, so whoever it wakes now runs next, here.
  void begin_hand_off() noexcept { handing_off_ = true; }
  const Fiber* fiber_guarded_by(const void* address) const noexcept;
  /// The stack that it is running on. For its own thread.
  std::span<std::byte> stack() const noexcept {
    return fiber_ ? fiber_->stack() : std::span<std::byte>();
  }

  SchedulerState& scheduler;
  const std::uint32_t index;

 private:
  static constexpr std::int32_t runs_between_polls = 61;

  struct ExceptionState {
    void* caught = nullptr;
    unsigned uncaught = 0;
  };

  // worker.cpp: running tasks.
  TaskRecord* next_task() noexcept;
  TaskRecord* take_periodic() noexcept;
  TaskRecord* take_ranked() noexcept;
  TaskRecord* take_batch(TaskQueue& shared) noexcept;
  TaskRecord* take_shared() noexcept;
  Worker& run(TaskRecord& task) noexcept;
  Worker& switch_to(Fiber& target, Departure how, TaskRecord* departing) noexcept;
  void complete_switch() noexcept;
  void begin_run(TaskRecord& task) noexcept;
  void end_run() noexcept;
  void depart(TaskRecord& task, Departure how) noexcept;
  void requeue(TaskRecord& task) noexcept;
  void run_hooks() const noexcept;
  Fiber& take_stack() noexcept;
  void keep_stack(Fiber& fiber) noexcept;
  std::exception_ptr reserve_stack() noexcept;

  // worker_idle.cpp: finding tasks, and sleeping.
  TaskRecord* await_task() noexcept;
  TaskRecord* take_any() noexcept;
  TaskRecord* search() noexcept;
  bool watch_others(Duration limit) noexcept;
  bool steal(TimePoint now) noexcept;
  void sleep(TimePoint wake_at) noexcept;
  TimePoint next_deadline() const noexcept;
  bool skip_time() noexcept;
  bool has_work() const noexcept;
  void set_searching(bool searching) noexcept;
  bool should_leave() const noexcept;

  ThreadState* thread_ = nullptr;
  ExceptionState* exceptions_ = nullptr;
  Fiber* fiber_ = nullptr;
  std::atomic<TaskRecord*> running_{nullptr};
  TaskRecord* departing_ = nullptr;
  TaskRecord* chosen_ = nullptr;  // for the loop that is being switched to
  Departure departure_ = Departure::none;
  TaskRecord::Status parks_as_ = TaskRecord::Status::runnable;
  bool handing_off_ = false;
  bool searching_ = false;
  bool traced_run_ = false;
  std::int32_t until_poll_ = 0;
  std::uint32_t polled_at_ = 0;
  std::uint32_t ranked_turn_ = 0;
  std::vector<std::unique_ptr<Hooks>> hooks_;
  std::vector<Fiber*> spare_stacks_;

 public:
  Counters counters;
  RecordCache records;
  Agenda agenda;
  BlockCache blocks;

  // Seldom written, and read by others.
  alignas(cache_line) std::atomic<bool> idle{true};
  std::atomic<bool> stalled{false};
  std::atomic<bool> in_service{false};
  std::atomic<std::uint32_t> numa_node{0};
  /// When the monitor first saw the run numbered `watched_run`.
  std::atomic<TimePoint> watched_since{};
  std::atomic<std::uint64_t> watched_run{0};
  std::thread thread;
  std::atomic<TaskId> thread_id{0};
  /// Why a worker on a borrowed thread stopped serving. Others may have spawned since.
  bool left_drained = false;

 private:
  std::atomic<bool> dismissed_{false};
  std::span<Driver* const> drivers_;
  Driver* sleeper_ = nullptr;  // null for `parker_`
  Parker parker_;
  Fiber* own_stack_ = nullptr;
  StealPolicy steal_policy_;
};

/// Makes a parked task runnable, from any thread.
void wake_task(TaskRecord& task) noexcept;

}  // namespace weft::detail
