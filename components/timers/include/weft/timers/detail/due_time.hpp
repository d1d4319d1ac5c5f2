#pragma once

// What `Timer` and `Ticker` share: a time that any thread may change while others wait for it.
//
// Invariants
// - `lock` guards every field.
// - Nothing is stored when the time comes. Each waiter sets an alarm for the time it last saw, and
//   on waking compares the clock with the time as it is then. So there is no tick to go stale.
// - No enlisted waiter's alarm is later than `time`: whoever makes it earlier wakes them all.

#include <weft/core/spin_lock.hpp>
#include <weft/core/wait_list.hpp>

namespace weft::detail {

struct DueTime {
  explicit DueTime(TimePoint first) noexcept : time(first) {}
  /// Aborts if anybody still waits.
  ~DueTime();

  // With `lock` held. Both return whether the old time was still to come.
  bool move_to(TimePoint next, WakeList& woken) noexcept;
  bool close(WakeList& woken) noexcept;

  mutable SpinLock lock;
  bool closed = false;
  TimePoint time;  ///< `never` while closed.
  WaitList waiters;
};

class DueTimeWait : public Operation {
 public:
  bool enlist(Ticket ticket) noexcept final;
  void withdraw() noexcept final;
  TimePoint retry_at() const noexcept final { return seen_; }

 protected:
  explicit DueTimeWait(DueTime& due) noexcept : due_(&due) {}
  ~DueTimeWait() = default;

  /// With the lock held: whether the wait is over, because it is time or because of `saw_closed`.
  bool look(TimePoint now) noexcept;
  bool saw_closed() const noexcept { return saw_closed_; }
  Result<void> result(Outcome outcome) const noexcept;
  DueTime& due() const noexcept { return *due_; }

 private:
  DueTime* due_;
  TimePoint seen_ = never;
  WaitNode node_;
  bool saw_closed_ = false;
};

}  // namespace weft::detail
