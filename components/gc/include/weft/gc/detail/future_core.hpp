#pragma once

// The part of a future that does not depend on its types.
//
// `lock_` guards the one change of `state_`, `waiters_` and, while pending, the callbacks. Once the
// future is settled its result is constant, and the callbacks belong to the thread that settled it.

#include <weft/core/operation.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/core/wait_list.hpp>
#include <weft/gc/future_state.hpp>
#include <weft/gc/root.hpp>
#include <weft/gc/tracer.hpp>

#include <atomic>

namespace weft::gc {

class Heap;

namespace detail {

class FutureCore;

struct FutureCallback {
  FutureState when;
  void (*run)(FutureCallback& self, FutureCore& future);
  Ptr<FutureCallback> next{};
};

class FutureCore {
 public:
  FutureCore(const FutureCore&) = delete;
  FutureCore& operator=(const FutureCore&) = delete;

  FutureState state() const noexcept { return state_.load(std::memory_order_acquire); }

 protected:
  using Store = void (*)(FutureCore& future, void* result) noexcept;

  explicit FutureCore(Heap& heap) : heap_(heap), self_(this) {}
  ~FutureCore() = default;

  bool settle(FutureState state, Store store, void* result);
  void add_callback(FutureCallback& callback);
  void require(FutureState expected) const;
  void trace_callbacks(Tracer& visit) { visit(first_callback_); }
  Heap& heap() const noexcept { return heap_; }

 private:
  friend class FutureWaiting;

  void run_callback(FutureCallback& callback) noexcept;

  Heap& heap_;
  Root<FutureCore> self_;  // while pending
  SpinLock lock_;
  std::atomic<FutureState> state_{FutureState::pending};
  WaitList waiters_;
  Ptr<FutureCallback> first_callback_;
  FutureCallback* last_callback_ = nullptr;
};

class FutureWaiting : public Operation {
 public:
  bool try_complete() override { return future_->state() != FutureState::pending; }
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;

 protected:
  explicit FutureWaiting(FutureCore& future) : future_(&future) {}
  FutureWaiting(const FutureWaiting&) = default;
  FutureWaiting(FutureWaiting&&) = default;
  ~FutureWaiting() = default;

  /// None if the future has a value.
  std::error_code error(Outcome outcome) const noexcept;
  FutureCore& future() const noexcept { return *future_; }

 private:
  Root<FutureCore> future_;
  WaitNode node_;
};

/// A root given to a callback becomes a traced field, so that it cannot hold a cycle.
template <class T>
struct Captured {
  using Type = T;
};
template <class T>
struct Captured<Root<T>> {
  using Type = Ptr<T>;
};

}  // namespace detail
}  // namespace weft::gc
