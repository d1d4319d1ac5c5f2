#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/detail/wait_state.hpp>
#include <weft/core/task_id.hpp>

#include <atomic>
#include <cstdint>

namespace weft {
struct TaskSnapshot;
}

namespace weft::detail {

class Waiting;

/// Whoever waits: a task or a plain thread. A waiter's memory is reused but never freed, so that
/// an inspector may look at its atomic fields at any time.
class Waiter {
 public:
  /// Suspends the caller, which is this waiter, until `waiting` is claimed and delivered.
  virtual void park() noexcept = 0;
  /// Makes it run again. Called once per park, from any thread.
  virtual void resume() noexcept = 0;
  /// Lets others run, after many operations in a row that did not have to wait.
  virtual void yield() noexcept = 0;
  /// Fills in all but the wait. From any thread; false if the waiter has ended.
  virtual bool identify(TaskSnapshot& out) const = 0;
  /// Adds where it is suspended. From any thread, while pinned.
  virtual void capture_stack(TaskSnapshot& /*out*/) {}

  /// Does nothing if `task` has ended, even if this waiter is another task by now.
  void request_cancel(TaskId task) noexcept {
    if (state.request_cancel([&] { return id.load(std::memory_order_relaxed) == task; })) resume();
  }
  [[gnu::always_inline]] bool is_cancelled() const noexcept {
    return state.cancel_requested() && !shielded;
  }

  /// `identify`, and what it waits on. From any thread; false if the waiter has ended.
  bool snapshot(TaskSnapshot& out, bool with_stack);

  WaitState state;
  std::atomic<TaskId> id{0};

  // The rest is written by the waiter alone, and read by others only while it is pinned.
  Waiting* waiting = nullptr;
  TimePoint deadline = never;
  std::uint32_t parked_at = 0;  ///< A `coarse_time()`.
  bool shielded = false;
  bool blocks_thread = false;

 protected:
  Waiter() = default;
  ~Waiter() = default;
};

/// The first of `count` unused ids.
TaskId reserve_task_ids(std::uint64_t count) noexcept;

/// Real time in steps of `coarse_tick`, cheap to store. It wraps after 198 days.
std::uint32_t coarse_time() noexcept;
inline constexpr std::chrono::milliseconds coarse_tick{4};

}  // namespace weft::detail
