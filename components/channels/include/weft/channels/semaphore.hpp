#pragma once

#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

#include <cstddef>

namespace weft {

/// Counts permits. Waiters are served strictly in order of arrival, so a large request holds up
/// smaller ones behind it and never starves. Anybody may release, so permits have no holder.
/// Thread-safe; it may be destroyed as soon as the last wait on it has returned.
///
/// A count past `max_permits`, such as a negative one, throws `std::overflow_error`.
class Semaphore {
 public:
  class Acquire;
  static constexpr std::size_t max_permits = PTRDIFF_MAX;

  explicit Semaphore(std::size_t permits, std::string_view name = {});

  /// Takes all of the permits or none. Errors: `cancelled`, `timed_out`.
  [[nodiscard]] Result<void> acquire(std::size_t permits = 1);
  [[nodiscard]] bool try_acquire(std::size_t permits = 1);
  [[nodiscard]] Result<void> acquire_until(TimePoint deadline, std::size_t permits = 1);
  template <class Rep, class Period>
  [[nodiscard]] Result<void> acquire_for(std::chrono::duration<Rep, Period> limit,
                                         std::size_t permits = 1) {
    return acquire_until(deadline_after(limit), permits);
  }
  Acquire async_acquire(std::size_t permits = 1);

  void release(std::size_t permits = 1);
  /// It may be stale at once.
  std::size_t available() const noexcept;

  // One permit as a Lockable, for `std::lock_guard`. `lock` ignores cancellation and deadlines.
  void lock();
  [[nodiscard]] bool try_lock() { return try_acquire(); }
  void unlock() { release(); }

 private:
  friend detail::QueuedWait<Semaphore>;

  std::size_t checked(std::size_t permits, std::size_t beside = 0) const;
  bool is_free(std::size_t permits) const noexcept;
  void serve(WakeList& woken) noexcept;

  detail::WaitQueue queue_;
  std::size_t available_;
  detail::LastUser acquirer_;
  detail::LastUser releaser_;
};

class [[nodiscard]] Semaphore::Acquire final : public detail::QueuedWait<Semaphore> {
 public:
  bool try_complete() override { return primitive().try_acquire(permits_); }
  bool enlist(Ticket given) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;

 private:
  friend Semaphore;
  Acquire(Semaphore& semaphore, std::size_t permits) noexcept
      : QueuedWait(semaphore), permits_(permits) {}

  std::size_t permits_;
};

inline Semaphore::Acquire Semaphore::async_acquire(std::size_t permits) {
  return {*this, checked(permits)};
}

}  // namespace weft
