#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/operation.hpp>

namespace weft {

/// One wait's request to be woken at a time.
class Alarm {
 public:
  /// Called once, from any thread, whether or not it fired. The ticket is not used afterwards.
  virtual void release() noexcept = 0;

 protected:
  ~Alarm() = default;
};

/// Keeps time for the tasks of one worker. Every deadline and sleep in a task goes through it.
class Alarms {
 public:
  /// At `time`, never earlier, claims a copy of `ticket` with `outcome` and wakes it.
  virtual Alarm& set(TimePoint time, Ticket ticket, Outcome outcome) = 0;
  /// How late an alarm may be.
  virtual Duration resolution() const noexcept { return std::chrono::milliseconds(1); }

 protected:
  ~Alarms() = default;
};

/// A source of wake-ups that belongs to one worker, such as its reactor or its timer wheel.
///
/// While a worker is stuck, other threads poll its drivers and spare workers run tasks that use
/// them. So every call may come from any thread, also at once, except that only the worker sleeps.
/// No call may wait on a weft primitive.
class Driver {
 public:
  /// `kind` is any address that stands for the driver's class; see `find_driver`.
  explicit Driver(const void* kind) noexcept : kind_(kind) {}
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;
  virtual ~Driver() = default;

  /// Submits what is batched and wakes what is due, without blocking. Called when the worker runs
  /// out of tasks, and several times a millisecond, so it must cost little if there is nothing to
  /// do.
  virtual void poll() noexcept = 0;

  /// The worker polls again by this time. If another thread makes it earlier, that thread calls
  /// `PluginHost::wake_worker`.
  virtual TimePoint next_deadline() noexcept { return never; }

  /// Whether anything waits for the outside world, so that an idle scheduler is not deadlocked.
  virtual bool expects_events() noexcept { return false; }

  /// Whether an idle worker sleeps in this driver. At most one of a worker's drivers says so.
  virtual bool can_sleep() const noexcept { return false; }
  /// Like `poll`, but first blocks until an event, a `wake` or `deadline`, which is in real time.
  /// It may return early.
  virtual void sleep_until(TimePoint /*deadline*/) noexcept {}
  /// Ends the current sleep or, if there is none, the next one.
  virtual void wake() noexcept {}

  virtual Alarms* alarms() noexcept { return nullptr; }

  const void* kind() const noexcept { return kind_; }

 private:
  const void* kind_;
};

/// The calling worker's driver of that kind; null on a plain thread, or if there is none. A task
/// may be on another worker after any wait.
Driver* find_driver(const void* kind) noexcept;

}  // namespace weft
