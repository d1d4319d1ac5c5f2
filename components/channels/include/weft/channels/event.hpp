#pragma once

#include <weft/channels/detail/timed_waits.hpp>
#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

namespace weft {

/// A flag that tasks and threads wait for. It stays set until `reset`. What was written before
/// `set` is visible after the wait. Thread-safe; it may be destroyed as soon as the last wait on it
/// has returned, even if `set` has not.
class Event : public detail::TimedWaits<Event> {
 public:
  class Wait;

  Event() = default;
  explicit Event(std::string_view name) : queue_(name) {}

  /// Ends every wait in progress, even if `reset` follows at once. A select that another arm has
  /// just woken is not waiting, and sees only whether the event is still set.
  void set() noexcept;
  void reset() noexcept { set_.store(false, std::memory_order_release); }
  bool is_set() const noexcept { return set_.load(std::memory_order_acquire); }

  /// Errors: `cancelled`, `timed_out`. `wait_for` and `wait_until` add a deadline.
  Result<void> wait();
  Wait async_wait() noexcept;

 private:
  friend detail::QueuedWait<Event>;

  detail::WaitQueue queue_;
  detail::Atomic<bool> set_{false};
  detail::LastUser setter_;
};

class [[nodiscard]] Event::Wait final : public detail::QueuedWait<Event> {
 public:
  bool try_complete() override { return primitive().is_set(); }
  bool enlist(Ticket given) noexcept override;
  WaitTarget describe() const override;

 private:
  friend Event;
  explicit Wait(Event& event) noexcept : QueuedWait(event) {}
};

inline Event::Wait Event::async_wait() noexcept { return Wait(*this); }

}  // namespace weft
