#include <weft/scheduler/parker.hpp>

namespace weft {

bool Parker::Park::try_complete() {
  if (!parker_->permit_.load(std::memory_order_relaxed)) return false;
  const detail::Locked held(parker_->lock_);
  const bool had_permit = parker_->permit_.load(std::memory_order_relaxed);
  parker_->permit_.store(false, std::memory_order_relaxed);
  return had_permit;
}

bool Parker::Park::enlist(Ticket ticket) noexcept {
  const detail::Locked held(parker_->lock_);
  if (parker_->permit_.load(std::memory_order_relaxed)) return false;
  parker_->waiters_.push_back(node_, ticket);
  return true;
}

void Parker::Park::withdraw() noexcept {
  const detail::Locked held(parker_->lock_);
  parker_->waiters_.remove(node_);
}

void Parker::unpark() noexcept {
  WakeList woken;
  const detail::Locked held(lock_);
  if (WaitNode* waiter = waiters_.claim_front()) {
    woken.add(*waiter);
  } else {
    permit_.store(true, std::memory_order_relaxed);
  }
}

}  // namespace weft
