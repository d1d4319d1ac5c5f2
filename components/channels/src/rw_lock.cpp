// The queue's lock guards everything. The first waiter is never admissible, so whatever ends a hold
// or removes that waiter must call `serve`, which hands the lock over.

#include <weft/channels/rw_lock.hpp>

#include <algorithm>

namespace weft {

bool RwLock::admits(Access access) const noexcept {
  return writer_ == 0 && (access == Access::read || read_holds_ == 0);
}

bool RwLock::try_enter(Access access, bool will_wait) {
  const TaskId task = this_task_id();
  std::unique_lock held(queue_.lock);
  if (admits(access) && (queue_.waiters.empty() || readers_.contains(task))) {
    if (access == Access::write) {
      writer_ = task;
    } else {
      readers_.add(task);
      ++read_holds_;
    }
    return true;
  }
  const bool writes = writer_ == task;
  if (!will_wait || !(writes || readers_.contains(task))) return false;
  held.unlock();
  detail::throw_self_deadlock(
      "locked", queue_.name.with_type("RwLock"),
      writes ? ", which it already holds for writing" : ", which it already holds for reading");
}

// Running out of memory for one more reader's id ends the process: an unlock cannot fail.
void RwLock::serve(WakeList& woken) noexcept {
  while (auto* first = static_cast<Lock*>(queue_.waiters.front())) {
    if (!admits(first->access_)) return;
    queue_.waiters.remove(*first);
    if (!first->ticket.claim()) continue;
    if (first->access_ == Access::write) {
      writer_ = first->ticket.task_id();
    } else {
      readers_.add(first->ticket.task_id());
      ++read_holds_;
    }
    woken.add(*first);
  }
}

void RwLock::lock() { (void)wait_shielded(async_lock()); }

void RwLock::lock_shared() { (void)wait_shielded(async_lock_shared()); }

bool RwLock::try_lock_until(TimePoint deadline) {
  return wait_until(async_lock(), deadline).has_value();
}

bool RwLock::try_lock_shared_until(TimePoint deadline) {
  return wait_until(async_lock_shared(), deadline).has_value();
}

void RwLock::unlock() noexcept {
  const TaskId task = this_task_id();
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  if (writer_ != task) detail::abort_foreign_unlock(queue_.name.with_type("RwLock"), writer_);
  writer_ = 0;
  serve(woken);
}

void RwLock::unlock_shared() noexcept {
  const TaskId task = this_task_id();
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  if (!readers_.remove(task)) {
    detail::abort_foreign_unlock("the read side of " + queue_.name.with_type("RwLock"), 0);
  }
  --read_holds_;
  serve(woken);
}

bool RwLock::Lock::enlist(Ticket given) noexcept {
  return enlist_unless(given,
                       [this] { return primitive().admits(access_) && queue().waiters.empty(); });
}

void RwLock::Lock::withdraw() noexcept {
  WakeList woken;
  const std::lock_guard held(queue().lock);
  queue().waiters.remove(*this);
  primitive().serve(woken);
}

WaitTarget RwLock::Lock::describe() const {
  WaitTarget target =
      queue().target(access_ == Access::write ? WaitKind::write_lock : WaitKind::read_lock);
  std::unique_lock held(queue().lock);
  if (const TaskId writer = primitive().writer_; writer != 0) {
    target.blockers = {writer};
  } else if (access_ == Access::write) {
    target.blockers = primitive().readers_.list();
  } else if (const WaitNode* writer_ahead = queue().waiters.front(); is_linked()) {
    target.blockers = {writer_ahead->ticket.task_id()};
  }
  held.unlock();
  std::ranges::sort(target.blockers);
  target.blockers.erase(std::ranges::unique(target.blockers).begin(), target.blockers.end());
  return target;
}

}  // namespace weft
