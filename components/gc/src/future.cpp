#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/interruption.hpp>
#include <weft/gc/detail/future_core.hpp>
#include <weft/gc/detail/pause_guard.hpp>
#include <weft/gc/heap.hpp>

#include <array>
#include <mutex>
#include <stdexcept>
#include <string>

#include "temporary_mutator.hpp"

namespace weft::gc::detail {

bool FutureCore::settle(FutureState state, Store store, void* result) {
  Root<FutureCore> self;
  bool has_callbacks = false;  // read first: a waiter may destroy the heap once it is woken
  {
    WakeList woken;
    const PauseGuard no_pause(collector_of(heap_));
    const std::lock_guard held(lock_);
    if (state_.load(std::memory_order_relaxed) != FutureState::pending) return false;
    has_callbacks = first_callback_ != nullptr;
    if (store) store(*this, result);
    state_.store(state, std::memory_order_release);  // pairs with `state()`
    self = std::move(self_);
    woken.claim_all(waiters_);
  }
  if (!has_callbacks) return true;

  const TemporaryMutator mutator(heap_);
  for (Ptr<FutureCallback> callback = first_callback_; callback; callback = callback->next) {
    run_callback(*callback);
  }
  const PauseGuard no_pause(collector_of(heap_));
  first_callback_ = last_callback_ = nullptr;
  return true;
}

void FutureCore::add_callback(FutureCallback& callback) {
  std::unique_lock held(lock_);
  if (state_.load(std::memory_order_relaxed) == FutureState::pending) {
    (last_callback_ ? last_callback_->next : first_callback_) = &callback;
    last_callback_ = &callback;
    return;
  }
  held.unlock();
  run_callback(callback);
}

void FutureCore::run_callback(FutureCallback& callback) noexcept {
  const Shield not_the_callers_work;
  try {
    if (callback.when == state()) callback.run(callback, *this);
  } catch (...) {
    weft::detail::report("a callback of a gc::Future threw: " +
                         weft::detail::describe_exception(std::current_exception()));
  }
}

void FutureCore::require(FutureState expected) const {
  const FutureState actual = state();
  if (actual == expected) return;
  constexpr std::array phrases{"is pending", "has completed", "has failed", "was cancelled"};
  throw std::logic_error(std::string("weft: the gc::Future has no ") +
                         (expected == FutureState::completed ? "value" : "error") + ": it " +
                         phrases[static_cast<std::size_t>(actual)]);
}

bool FutureWaiting::enlist(Ticket ticket) noexcept {
  const std::lock_guard held(future_->lock_);
  if (future_->state() != FutureState::pending) return false;
  future_->waiters_.push_back(node_, ticket);
  return true;
}

void FutureWaiting::withdraw() noexcept {
  const std::lock_guard held(future_->lock_);
  future_->waiters_.remove(node_);
}

WaitTarget FutureWaiting::describe() const {
  return {.kind = WaitKind::future, .object = future_.get()};
}

std::error_code FutureWaiting::error(Outcome outcome) const noexcept {
  if (outcome != Outcome::ready) return to_error(outcome);
  if (future_->state() == FutureState::completed) return {};
  return future_->state() == FutureState::failed ? Errc::failed : Errc::cancelled;
}

}  // namespace weft::gc::detail
