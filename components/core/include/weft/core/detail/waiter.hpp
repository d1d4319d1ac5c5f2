#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/detail/wait_state.hpp>
#include <weft/core/task_id.hpp>

#include <array>
#include <atomic>
#include <cstdint>

namespace weft {
struct TaskSnapshot;
}

namespace weft::detail {

class Waiting;

/// Which grace a waiter's deadline will grant next; see turn.cpp.
enum class Grace : std::uint8_t { first_wait, none_yet, after_timeout, used_up };

/// A task's name and spawn site, without allocation. The text is cut to fit, and ends in a zero.
struct TaskLabel {
  std::array<char, 128> name{};
  std::array<char, 256> file{};
  std::uint32_t line = 0;
};

/// Whoever waits: a task or a plain thread. A waiter's memory is reused but never freed, so that
/// an inspector may look at its atomic fields at any time.
class Waiter {
 public:
  /// Suspends the caller, which is this waiter, until `waiting` is claimed and delivered.
  virtual void park() noexcept = 0;
  /// Makes it run again. Called once per park, from any thread.
  virtual void resume() noexcept = 0;
  /// Restarts the thread's `Countdown`, which has run out. True if the waiter's turn is over.
  virtual bool check_in() noexcept = 0;
  /// Lets others run, after a `check_in` that said so.
  virtual void give_way() noexcept = 0;
  /// Fills in all but the wait. From any thread; false if the waiter has ended.
  virtual bool identify(TaskSnapshot& out) const = 0;
  /// On the thread that runs it, also in a signal handler. It may leave `out` as it is.
  virtual void label(TaskLabel& /*out*/) const noexcept {}
  /// Adds where it is suspended. From any thread, while frozen.
  virtual void capture_stack(TaskSnapshot& /*out*/) {}

  /// Does nothing if `task` has ended, even if this waiter is another task by now.
  void request_cancel(TaskId task) noexcept {
    if (state.request_cancel([&] { return id.load(std::memory_order_relaxed) == task; })) resume();
  }
  [[gnu::always_inline]] bool is_cancelled() const noexcept {
    return state.cancel_requested() && !shielded;
  }

  void note_timeout() noexcept {
    if (grace != Grace::used_up) grace = Grace::after_timeout;
  }

  /// `identify`, and what it waits on. From any thread; false if the waiter has ended.
  bool snapshot(TaskSnapshot& out, bool with_stack);

  WaitState state;
  std::atomic<TaskId> id{0};

  // The rest is written by the waiter alone, and read by others only while it is frozen.
  Waiting* waiting = nullptr;
  TimePoint deadline = never;
  std::uint32_t parked_at = 0;  ///< A `coarse_time()`.
  bool shielded : 1 = false;
  Grace grace : 2 = Grace::first_wait;
  /// Set by a waker that times the wake, and cleared by the run: the sample stands for two to the
  /// power of one less than this, and `parked_at` has its time meanwhile.
  std::uint8_t timed_wake : 4 = 0;
  bool blocks_thread = false;

 protected:
  Waiter() = default;
  ~Waiter() = default;
};

/// The first of `count` unused ids.
TaskId reserve_task_ids(std::uint64_t count) noexcept;

inline constexpr std::chrono::milliseconds coarse_tick{4};

/// Real time in steps of `coarse_tick`, cheap to store. It wraps after 198 days.
inline std::uint32_t coarse_time(TimePoint now = std::chrono::steady_clock::now()) noexcept {
  return static_cast<std::uint32_t>(now.time_since_epoch() / coarse_tick);
}

}  // namespace weft::detail
