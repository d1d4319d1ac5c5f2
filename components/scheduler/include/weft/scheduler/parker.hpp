#pragma once

#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/core/wait.hpp>
#include <weft/core/wait_list.hpp>

namespace weft {

/// Park and unpark, for building other primitives. It holds at most one permit, so an `unpark` that
/// comes first is not lost and two count as one. A park never ends spuriously.
///
/// Thread-safe, for tasks and plain threads. It may be destroyed as soon as `park` has returned.
class Parker {
 public:
  class [[nodiscard]] Park final : public Operation {
   public:
    bool try_complete() override;
    bool enlist(Ticket ticket) noexcept override;
    void withdraw() noexcept override;
    WaitTarget describe() const override {
      return {.kind = WaitKind::park, .object = parker_, .wake_rule = WakeRule::by_reference};
    }
    static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }

   private:
    friend Parker;
    explicit Park(Parker& parker) noexcept : parker_(&parker) {}

    Parker* parker_;
    WaitNode node_;
  };

  /// Waits for the permit and takes it. Errors: `cancelled`, `timed_out`; the permit then stays.
  Result<void> park() { return weft::wait(async_park()); }
  Park async_park() noexcept { return Park(*this); }

  /// Wakes whoever has been parked longest, or else leaves the permit.
  void unpark() noexcept;

 private:
  SpinLock lock_;
  detail::Atomic<bool> permit_{false};  // written under the lock
  WaitList waiters_ WEFT_GUARDED_BY(lock_);
};

}  // namespace weft
