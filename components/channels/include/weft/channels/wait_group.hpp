#pragma once

#include <weft/channels/detail/timed_waits.hpp>
#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

#include <cstddef>

namespace weft {

/// Counts work in progress, and lets tasks and threads wait until there is none. What was written
/// before each `done` is visible after the wait. Thread-safe and reusable; it may be destroyed as
/// soon as the last wait on it has returned, even if `done` has not.
class WaitGroup : public detail::TimedWaits<WaitGroup> {
 public:
  class Wait;
  static constexpr std::size_t max_count = PTRDIFF_MAX;

  WaitGroup() = default;
  explicit WaitGroup(std::size_t count, std::string_view name = {}) : queue_(name) { add(count); }
  explicit WaitGroup(std::string_view name) : queue_(name) {}

  /// Throws `std::overflow_error` past `max_count`, as for a negative number.
  void add(std::size_t count = 1);
  /// Throws `std::logic_error` if the count is already zero.
  void done();
  std::size_t count() const noexcept { return count_.load(std::memory_order_acquire); }

  /// Waits for the count to reach zero. Errors: `cancelled`, `timed_out`, after which the work is
  /// still going on; `wait_shielded(async_wait())` outlasts both. `wait_for` and `wait_until` add a
  /// deadline.
  Result<void> wait();
  Wait async_wait() noexcept;

 private:
  friend detail::QueuedWait<WaitGroup>;

  std::size_t count_down_to(std::size_t floor) noexcept;

  detail::WaitQueue queue_;
  detail::Atomic<std::size_t> count_{0};
  detail::LastUser adder_;
  detail::LastUser finisher_;
};

class [[nodiscard]] WaitGroup::Wait final : public detail::QueuedWait<WaitGroup> {
 public:
  bool try_complete() override { return primitive().count() == 0; }
  bool enlist(Ticket given) noexcept override;
  WaitTarget describe() const override;

 private:
  friend WaitGroup;
  explicit Wait(WaitGroup& group) noexcept : QueuedWait(group) {}
};

inline WaitGroup::Wait WaitGroup::async_wait() noexcept { return Wait(*this); }

}  // namespace weft
