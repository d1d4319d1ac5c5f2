#pragma once

// What every lock is made of: a list of waiters, and the spin lock that guards it.
//
// Invariants
// - A waker claims under `lock`, wakes after it, and does not touch the primitive in between.
// - A change that a waiter can see without `lock` is either the waker's last touch, or is made
//   under `lock`. The destructor takes `lock`, and so outwaits that waker.

#include <weft/channels/detail/last_user.hpp>
#include <weft/channels/detail/name.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/core/wait_list.hpp>

#include <mutex>
#include <string_view>

namespace weft::detail {

struct WaitQueue {
  WaitQueue() = default;
  explicit WaitQueue(std::string_view its_name) : name(its_name) {}
  ~WaitQueue();

  /// For what anybody may signal.
  WaitTarget target(WaitKind kind, LastUse first = {}, LastUse second = {}) const;
  /// For what only its holder can let go of. That is 0 if there is no single one.
  WaitTarget held_target(WaitKind kind, TaskId holder = 0) const;

  mutable SpinLock lock;
  WaitList waiters;
  const Name name;
};

/// An operation that waits in the `queue_` of a `Primitive`, which befriends it.
template <class Primitive>
class QueuedWait : public Operation, public WaitNode {
 public:
  void withdraw() noexcept override {
    const std::lock_guard held(queue().lock);
    queue().waiters.remove(*this);
  }

  static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }

 protected:
  explicit QueuedWait(Primitive& primitive) noexcept : primitive_(&primitive) {}
  QueuedWait(const QueuedWait&) = default;
  QueuedWait& operator=(const QueuedWait&) = default;
  ~QueuedWait() = default;

  Primitive& primitive() const noexcept { return *primitive_; }
  WaitQueue& queue() const noexcept { return primitive_->queue_; }

  /// `enlist`, for an operation that can go on if `is_ready()` under the lock.
  bool enlist_unless(Ticket given, auto is_ready) noexcept {
    const std::lock_guard held(queue().lock);
    if (is_ready()) return false;
    queue().waiters.push_back(*this, given);
    return true;
  }

 private:
  Primitive* primitive_;
};

/// Throws `std::system_error` with `resource_deadlock_would_occur`: "task 7 <did> <object> <why>".
[[noreturn]] void throw_self_deadlock(std::string_view did, std::string_view object,
                                      std::string_view why);

/// Aborts, naming the caller and `holder`, which is 0 if there is no single one.
[[noreturn]] void abort_foreign_unlock(std::string_view object, TaskId holder) noexcept;

}  // namespace weft::detail
