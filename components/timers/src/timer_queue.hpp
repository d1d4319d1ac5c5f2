#pragma once

// One worker's timers: a wheel and its `RecentTimers`, behind a lock.
//
// Invariants
// - `lock_` guards the queue and its nodes. Tickets are claimed under it, so a released alarm is
//   never used; waiters are woken and callbacks run outside it.
// - One thread at a time, `poller_`, fires timers. It does not touch a node after its callback.
// - `poll_at_` is no later than any pending timer. Recent ones move to the wheel before it is read.
// - The worker announces its sleep and then reads `next_deadline`, which notes the answer in
//   `sleeps_until_`. Whoever then inserts something earlier wakes it. Both hold the lock, so either
//   the worker sees the timer, or the inserter sees the note and with it the announcement.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/plugin.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/timers/detail/timer_node.hpp>

#include <mutex>
#include <optional>
#include <vector>

#include "recent_timers.hpp"

namespace weft::detail {

struct TimerCounts {
  std::uint64_t armed = 0;
  std::uint64_t fired = 0;
  std::uint64_t cancelled = 0;
  bool is_firing = false;
};

class alignas(64) TimerQueue final : public Driver, private Alarms {
 public:
  TimerQueue() noexcept : Driver(&driver_kind) {}

  /// The queue of the calling worker, or of the callback that the caller is in; else null.
  static TimerQueue* of_this_thread() noexcept;

  void open(PluginHost& host, std::size_t worker, TimePoint start, Duration resolution);
  /// Drops what is pending. Nobody polls any more.
  void close() noexcept;

  void poll() noexcept override;
  TimePoint next_deadline() noexcept override;
  Alarms* alarms() noexcept override { return this; }

  // As in `CallbackTimer`.
  bool arm_at(CallbackNode& node, TimePoint deadline);
  bool arm_after(CallbackNode& node, Duration delay);
  bool cancel(CallbackNode& node) noexcept;
  void retire(CallbackNode& node) noexcept;

  /// Constant while open.
  std::uint32_t generation() const noexcept { return generation_; }
  /// Over all of its generations.
  TimerCounts counts() const noexcept;

 private:
  struct AlarmNode;
  class DueAlarms;
  using Held = std::unique_lock<SpinLock>;

  static constexpr char driver_kind = 0;

  Alarm& set(TimePoint time, Ticket ticket, Outcome outcome) override;
  Duration resolution() const noexcept override { return resolution_; }
  inline void release(AlarmNode& node) noexcept;

  void insert(TimerNode& node, TimePoint deadline) noexcept;
  bool remove(TimerNode& node) noexcept;
  bool disarm(CallbackNode& node, Held& held) noexcept;
  bool begin_arming(CallbackNode& node, Held& held);
  bool await_callback(CallbackNode& node, Held& held) noexcept;
  void refresh_poll_time() noexcept;
  void call_back(const CallbackNode& timer, DueAlarms& earlier, Held& held) noexcept;

  mutable SpinLock lock_;
  std::uint32_t generation_ = 0;
  std::atomic<TimePoint> poll_at_{never};
  TimePoint sleeps_until_ = TimePoint::min();
  TimerCounts counts_;
  const CallbackNode* running_ = nullptr;
  const ThreadState* poller_ = nullptr;
  const ThreadState* sleeper_ = nullptr;  // who last read `next_deadline`

  PluginHost* host_ = nullptr;
  std::size_t worker_ = 0;
  Duration resolution_{};
  std::vector<AlarmNode*> spare_alarms_;  // owned; it never grows under the lock
  RecentTimers recent_;
  std::optional<timers::Wheel> wheel_;
};

}  // namespace weft::detail
