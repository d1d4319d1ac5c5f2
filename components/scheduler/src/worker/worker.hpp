#pragma once

// The part of a worker that only its own thread touches; `SharedWorker` is the rest.
//
// A worker's loop runs on a pooled stack, and starts each task right there. A task that never waits
// therefore never switches. One that does keeps the stack, with the loop's frames at the bottom,
// and the worker continues on another stack. When that task ends, on whichever worker, it returns
// into those frames, which carry on as that worker's loop. So any call that runs or suspends a task
// may come back on another worker, and must not use `this` afterwards.
//
// A task is published (as parked, or in a queue) only after the switch, from the next stack.

#include <weft/core/plugin.hpp>

#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "memory/block_cache.hpp"
#include "stack/fiber.hpp"
#include "task/task_context.hpp"
#include "worker/turn_clock.hpp"
#include "worker/worker_pool.hpp"

namespace weft::detail {

class alignas(2 * cache_line) Worker : public TaskContext, private SwitchMessage {
 public:
  enum class Departure : std::uint8_t { park, yield, loop, sized_loop, none };

  /// May be made on another thread than it serves on. Throws if there is no stack to be had.
  explicit Worker(SharedWorker& shared_part);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  static Worker* current() noexcept { return static_cast<Worker*>(TaskContext::current()); }
  [[noreturn]] static void loop(SwitchMessage& first) noexcept;

  /// Makes the calling thread this worker, until it is dismissed or `leave_at` has come. On a
  /// borrowed thread it also ends once no task is left, and then returns true.
  bool serve(TimePoint leave_at = never);

  /// Called by the running task, on its stack. Returns when it runs again.
  void suspend(TaskRecord& task, Departure how) noexcept;
  /// Accounts for the time since the last check-in. True if the turn is over.
  bool check_in() noexcept;
  void run_hooks() const noexcept;

  [[gnu::always_inline]] void look_for_thief() noexcept { pool.look_for_thief(shared.offer); }
  [[gnu::always_inline]] void alert(Alert alert) noexcept {
    alert.whom == Alert::Whom::thief ? look_for_thief() : pool.alert(alert);
  }

  /// Who is waking or spawning a task now.
  Waker waker() const noexcept {
    if (task_is_ending) return Waker::ending_task;
    return thread_->task.load(std::memory_order_relaxed) ? Waker::task : Waker::driver;
  }

  const Fiber* fiber_guarded_by(const void* address) const noexcept;
  /// The stack that it is running on.
  std::span<std::byte> stack() const noexcept {
    return fiber_ ? fiber_->stack() : std::span<std::byte>();
  }

  /// From another thread, while this one is stopped.
  void note_memory(MemoryNotes& notes) const;

  SharedWorker& shared;
  WorkerPool& pool;
  Picker picker;

 private:
  static constexpr std::size_t most_spare_stacks = 32;

  struct ExceptionState {
    void* caught = nullptr;
    unsigned uncaught = 0;
  };

  // worker.cpp: running tasks.
  bool tend() noexcept;
  void poll() noexcept;
  Worker& run(TaskRecord& task) noexcept;
  Worker& run_sized(TaskRecord& task) noexcept;
  Worker& switch_to(Fiber& target, Departure how, TaskRecord* departing) noexcept;
  void complete_switch() noexcept;
  void begin_run(TaskRecord& task) noexcept;
  void record_run(TaskRecord& task) noexcept;
  void end_run() noexcept;
  void begin_departure(TaskRecord& task, Departure how) noexcept;
  void depart(TaskRecord& task, Departure how) noexcept;
  Fiber& take_stack() noexcept;

  // worker_stacks.cpp
  void keep_stack(Fiber& fiber) noexcept;
  std::exception_ptr reserve_stack() noexcept;
  void reserve_stack_for(TaskRecord& task) noexcept;

  // housekeeping.cpp. Returns when to call it again, unasked.
  TimePoint do_chores() noexcept;

  // worker_idle.cpp: finding tasks, and sleeping.
  TaskRecord* await_task() noexcept;
  TaskRecord* search() noexcept;
  TaskRecord* await_duty() noexcept;
  void take_up_duty() noexcept;
  void watch_others() noexcept;
  bool steal(TimePoint now) noexcept;
  void sleep() noexcept;
  void block_until(TimePoint deadline) noexcept;
  TimePoint next_deadline() const noexcept;
  bool skip_time() noexcept;
  void set_searching(bool searching) noexcept;
  bool should_leave() const noexcept;

  ThreadState* thread_ = nullptr;
  ExceptionState* exceptions_ = nullptr;
  Fiber* fiber_ = nullptr;
  TaskRecord* departing_ = nullptr;
  TaskRecord* chosen_ = nullptr;  // for the loop that is being switched to
  Departure departure_ = Departure::none;
  bool searching_ = false;
  bool traced_run_ = false;
  bool poll_is_due_ = false;
  bool wakes_promptly_ = true;  // of a spare, which inherits that from the monitor
  bool left_drained_ = false;
  std::vector<std::unique_ptr<Hooks>> hooks_;
  std::vector<Fiber*> spare_stacks_;
  TurnClock clock_;
  Duration since_poll_{};
  std::uint64_t runs_at_poll_ = 0;
  TimePoint leave_at_ = never;
  Fiber* own_stack_ = nullptr;
  BlockCache blocks_;
  std::span<const std::byte> signal_stack_;
};

/// Starts a thread that serves as `worker`, and then calls `afterwards` if that is set. Throws
/// `std::system_error` if there is no thread or stack to be had.
std::thread start_worker_thread(SharedWorker& worker, std::function<void()> afterwards = {});

}  // namespace weft::detail
