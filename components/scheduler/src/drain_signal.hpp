#pragma once

#include <weft/core/spin_lock.hpp>
#include <weft/core/wait.hpp>
#include <weft/core/wait_list.hpp>

#include <atomic>
#include <functional>
#include <mutex>

namespace weft::detail {

/// Lets tasks and threads wait until a scheduler or a pool has nothing left to do.
///
/// A waiter counts itself and then tests; whoever ends the last task records that and then reads
/// the count. Both change the count's word, so one of them sees the other.
class DrainSignal {
 public:
  explicit DrainSignal(std::function<bool()> is_drained) : is_drained_(std::move(is_drained)) {}

  /// Ignores cancellation. False if `deadline` came first.
  bool wait_until(TimePoint deadline) {
    const Shield shield;
    waiting_.fetch_add(1);
    const bool drained = weft::wait_until(Wait(*this), deadline);
    waiting_.fetch_sub(1);
    return drained;
  }

  void announce_if_drained() noexcept {
    if (waiting_.fetch_add(0) == 0 || !is_drained_()) return;
    WakeList woken;
    const std::lock_guard held(lock_);
    woken.claim_all(waiters_);
  }

 private:
  class Wait final : public Operation {
   public:
    explicit Wait(DrainSignal& signal) noexcept : signal_(signal) {}

    bool try_complete() override { return signal_.is_drained_(); }
    bool enlist(Ticket ticket) noexcept override {
      const std::lock_guard held(signal_.lock_);
      if (signal_.is_drained_()) return false;
      signal_.waiters_.push_back(node_, ticket);
      return true;
    }
    void withdraw() noexcept override {
      const std::lock_guard held(signal_.lock_);
      signal_.waiters_.remove(node_);
    }
    WaitTarget describe() const override {
      return {.object = &signal_, .name = "all tasks to end"};
    }
    static bool take(Outcome outcome) noexcept { return outcome == Outcome::ready; }

   private:
    DrainSignal& signal_;
    WaitNode node_;
  };

  std::function<bool()> is_drained_;
  std::atomic<int> waiting_{0};
  SpinLock lock_;
  WaitList waiters_;
};

}  // namespace weft::detail
