#pragma once

#include <weft/channels/detail/bias.hpp>
#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/wait.hpp>

#include <cstdint>

namespace weft {

/// A lock that belongs to a task, or to a plain thread, so it may be held across waits and
/// migration. A standard Lockable, and thread-safe. It may be destroyed as soon as it is unlocked.
///
/// A running task may take a free mutex ahead of those that wait. Waiters are woken in order of
/// arrival, and one that has been overtaken a few times is handed the mutex directly.
///
/// Waiting for a mutex that the caller holds throws `std::system_error` with
/// `resource_deadlock_would_occur`. Unlocking one that it does not hold aborts with a message.
class Mutex {
 public:
  class Lock;

  Mutex() = default;
  explicit Mutex(std::string_view name) : queue_(name) {}

  /// Ignores cancellation and deadlines, as it cannot report them.
  void lock() {
    detail::ThreadState& thread = detail::this_thread();
    if (!thread.countdown.count_call() || !try_lock_on(thread)) [[unlikely]] {
      lock_slowly();
    }
  }

  [[nodiscard]] bool try_lock() noexcept {
    return try_lock_on(detail::this_thread()) || try_lock_slowly();
  }
  /// False also if the caller is cancelled.
  [[nodiscard]] bool try_lock_until(TimePoint deadline);
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> limit) {
    return try_lock_until(deadline_after(limit));
  }

  /// Gives `Result<void>`; on success the caller must unlock. Errors: `cancelled`, `timed_out`.
  Lock async_lock() noexcept;

  void unlock() noexcept {
    const detail::ThreadState& thread = detail::this_thread();
    Word held = held_by(caller(thread));
    if (change_as_owner(thread.bias_token, held, 0)) return;
    if (!word_.compare_exchange_strong(held, 0, std::memory_order_release,
                                       std::memory_order_relaxed)) [[unlikely]] {
      unlock_slowly();
    }
  }

  /// Who holds it, or 0. Unless that is the caller, it may be stale at once.
  TaskId holder() const noexcept { return word_.load(std::memory_order_relaxed) >> 2; }

 private:
  friend detail::QueuedWait<Mutex>;
  using Word = std::uint64_t;
  static constexpr Word must_wake = 1;
  static constexpr Word biased = 2;

  static constexpr Word held_by(TaskId task) noexcept { return task << 2; }

  static TaskId caller(const detail::ThreadState& thread) noexcept {
    const detail::Waiter* task = thread.task.load(std::memory_order_relaxed);
    return task ? task->id.load(std::memory_order_relaxed) : this_task_id();
  }

  /// A compare-and-swap without the atomic instruction. False also if the bias is of no use now.
  [[gnu::always_inline]] bool change_as_owner(detail::BiasToken* own, Word from, Word to) noexcept {
    if (!bias_.enter(own)) return false;
    const bool matches = word_.load(std::memory_order_acquire) == (from | biased);
    if (matches) word_.store(to | biased, std::memory_order_release);
    detail::Bias::leave(*own);
    return matches;
  }

  /// False also if it is free, but a bias has to be ended first.
  [[gnu::always_inline]] bool try_lock_on(const detail::ThreadState& thread) noexcept {
    const TaskId task = caller(thread);
    detail::BiasToken* const own = thread.bias_token;
    if (change_as_owner(own, 0, held_by(task))) return true;
    if (!try_lock_as(task)) return false;
    // At each power of two, which spares every mutex a copy of the threshold.
    const std::uint32_t streak = bias_.count_acquisition(own);
    if ((streak & (streak - 1)) == 0 && streak != 0) consider_bias(streak);
    return true;
  }

  bool try_lock_as(TaskId task) noexcept {
    Word unlocked = 0;
    return word_.compare_exchange_strong(unlocked, held_by(task), std::memory_order_acquire,
                                         std::memory_order_relaxed);
  }

  void lock_slowly();
  bool try_lock_slowly() noexcept;
  void unlock_slowly() noexcept;
  void consider_bias(std::uint32_t streak) noexcept;
  void end_bias() noexcept;
  bool spin_as(TaskId task) noexcept;
  bool ask_holder_to_wake() noexcept;

  detail::WaitQueue queue_;
  detail::Atomic<Word> word_{0};
  detail::Bias bias_;
};

class [[nodiscard]] Mutex::Lock final : public detail::QueuedWait<Mutex> {
 public:
  [[gnu::always_inline]] bool try_complete() override {
    return (!woken_ && primitive().try_lock_on(detail::this_thread())) || try_contended();
  }
  bool enlist(Ticket given) noexcept override;
  WaitTarget describe() const override;

 private:
  friend Mutex;
  explicit Lock(Mutex& mutex) noexcept : QueuedWait(mutex) {}

  bool try_contended();

  bool woken_ = false;
  std::uint8_t times_overtaken_ = 0;
};

inline Mutex::Lock Mutex::async_lock() noexcept { return Lock(*this); }

}  // namespace weft
