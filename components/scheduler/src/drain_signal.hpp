#pragma once

#include <weft/core/detail/atomic.hpp>
#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/core/wait.hpp>
#include <weft/core/wait_list.hpp>

#include <functional>

namespace weft::detail {

/// Lets tasks and threads wait until a scheduler or a pool has nothing left to do.
///
/// A waiter counts itself and then tests; whoever ends the last task records that and then reads
/// the count. Both change the count's word, so one of them sees the other.
class DrainSignal {
 public:
  explicit DrainSignal(std::function<bool()> is_drained) : is_drained_(std::move(is_drained)) {}

  /// Ignores cancellation. False if `deadline` came first, or `gives_up` held; see `look_again`.
  bool wait_until(TimePoint deadline, const std::function<bool()>& gives_up = {}) {
    const Shield shield;
    waiting_.fetch_add(1);
    const bool drained = weft::wait_until(Wait(*this, gives_up), deadline);
    waiting_.fetch_sub(1);
    return drained;
  }

  void announce_if_drained() noexcept {
    if (waiting_.fetch_add(0) == 0 || !is_drained_()) return;
    wake_all(Outcome::retry);  // By now the waiters may be those of a later run.
  }

  /// Follows a change that makes a waiter's `gives_up` true.
  void look_again() noexcept { wake_all(Outcome::retry); }

 private:
  void wake_all(Outcome outcome) noexcept {
    WakeList woken;
    const Locked held(lock_);
    woken.claim_all(waiters_, outcome);
  }

  class Wait final : public Operation {
   public:
    Wait(DrainSignal& signal, const std::function<bool()>& gives_up) noexcept
        : signal_(signal), gives_up_(gives_up) {}

    bool try_complete() override {
      if (signal_.is_drained_()) return true;
      gave_up_ = should_give_up();
      return gave_up_;
    }
    bool enlist(Ticket ticket) noexcept override {
      const Locked held(signal_.lock_);
      if (signal_.is_drained_() || should_give_up()) return false;
      signal_.waiters_.push_back(node_, ticket);
      return true;
    }
    void withdraw() noexcept override {
      const Locked held(signal_.lock_);
      signal_.waiters_.remove(node_);
    }
    WaitTarget describe() const override {
      return {.object = &signal_, .name = "all tasks to end", .wake_rule = WakeRule::as_tasks_end};
    }
    bool take(Outcome outcome) const noexcept { return outcome == Outcome::ready && !gave_up_; }

   private:
    bool should_give_up() const { return gives_up_ && gives_up_(); }

    DrainSignal& signal_;
    const std::function<bool()>& gives_up_;
    bool gave_up_ = false;
    WaitNode node_;
  };

  std::function<bool()> is_drained_;
  Atomic<int> waiting_{0};
  SpinLock lock_;
  WaitList waiters_ WEFT_GUARDED_BY(lock_);
};

}  // namespace weft::detail
