#pragma once

#include <weft/core/clock.hpp>

#include <atomic>
#include <functional>
#include <list>
#include <mutex>

namespace weft {

/// A clock that moves only when told to, for tests. Give it to a scheduler through `Config::clock`
/// and to a plain thread through `UseClock`; it must outlive both. Thread-safe.
class ManualClock {
 public:
  explicit ManualClock(TimePoint start = {}) noexcept : now_(start) {}

  TimePoint now() const noexcept { return now_.load(std::memory_order_acquire); }

  /// Moves forward, never back, and wakes whoever sleeps by this clock.
  void advance_to(TimePoint time);

  template <class Rep, class Period>
  void advance(std::chrono::duration<Rep, Period> span) {
    advance_to(deadline_after(now(), span));
  }

  /// Calls `on_advance` after each advance, on the advancing thread, for as long as it lives.
  /// The callback must not advance the clock.
  class Listener {
   public:
    Listener(ManualClock& clock, std::function<void()> on_advance);
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    ~Listener();

   private:
    ManualClock& clock_;
    std::list<std::function<void()>>::iterator entry_;
  };

 private:
  std::atomic<TimePoint> now_;
  std::mutex mutex_;
  std::list<std::function<void()>> listeners_;
};

/// Makes the calling plain thread follow `clock` until destroyed. Not for use inside a task.
class [[nodiscard]] UseClock {
 public:
  explicit UseClock(ManualClock& clock) noexcept;
  UseClock(const UseClock&) = delete;
  UseClock& operator=(const UseClock&) = delete;
  ~UseClock();

 private:
  ManualClock* previous_;
};

}  // namespace weft
