// Invariants
// - The queue's lock guards everything but the shards, which a lock gets once readers collide on
// it.
// - A read hold is noted in `readers_` or in an open shard. Shards are open only while there is no
//   writer and no waiter: a writer first closes them, which gathers their holds into `readers_`.
//   So whatever decides about a wait sees every holder there.
// - The first waiter is never admissible, so whatever ends a hold in `readers_` or removes that
//   waiter must call `serve`, which hands the lock over.

#include <weft/channels/rw_lock.hpp>

#include <algorithm>
#include <new>

#include "reader_shards.hpp"

namespace weft {
namespace {

// A stray collision is not worth the memory.
constexpr std::uint8_t collisions_that_earn_shards = 8;

TaskId calling_task() noexcept {
  return detail::current_waiter().id.load(std::memory_order_relaxed);
}

}  // namespace

void detail::spread_readers(RwLock& lock, std::size_t shards) noexcept {
  try {
    auto made = std::make_unique<ReaderShards>(shards);
    const std::lock_guard held(lock.queue_.lock);
    if (lock.shards_.load(std::memory_order_relaxed)) return;
    // Pairs with the acquire of a reader that does not take the queue's lock.
    lock.shards_.store(made.release(), std::memory_order_release);
  } catch (const std::bad_alloc&) {
    return;  // It works without them.
  }
}

RwLock::~RwLock() { delete shards_.load(std::memory_order_acquire); }

bool RwLock::admits(Access access) const noexcept {
  return writer_ == 0 && (access == Access::read || readers_.empty());
}

void RwLock::gather_readers() {
  if (auto* shards = shards_.load(std::memory_order_relaxed)) shards->close_all(readers_);
}

bool RwLock::try_write(bool will_wait) {
  const TaskId task = calling_task();
  std::unique_lock held(queue_.lock);
  gather_readers();
  if (!admits(Access::write) || !queue_.waiters.empty()) return refuse(task, will_wait, held);
  writer_ = task;
  return true;
}

[[gnu::flatten]] bool RwLock::try_read(bool will_wait) {
  const TaskId task = calling_task();
  auto* shards = shards_.load(std::memory_order_acquire);
  return (shards && shards->enter(task)) || try_read_slowly(task, will_wait);
}

[[gnu::noinline]] bool RwLock::try_read_slowly(TaskId task, bool will_wait) {
  const bool collided = !queue_.lock.try_lock();
  if (collided) queue_.lock.lock();
  std::unique_lock held(queue_.lock, std::adopt_lock);
  const bool has_waiters = !queue_.waiters.empty();
  if (writer_ != 0 || (has_waiters && !readers_.contains(task))) {
    return refuse(task, will_wait, held);
  }
  readers_.add(task);
  if (auto* shards = shards_.load(std::memory_order_relaxed)) {
    if (!has_waiters) shards->open();
  } else if (collided && ++collisions_ == collisions_that_earn_shards) {
    held.unlock();
    detail::spread_readers(*this, detail::ReaderShards::count_for_this_machine());
  }
  return true;
}

// False, unless the caller would wait for itself.
bool RwLock::refuse(TaskId task, bool will_wait, std::unique_lock<SpinLock>& held) const {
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
    }
    woken.add(*first);
  }
}

void RwLock::lock() { (void)wait_shielded(async_lock()); }

void RwLock::lock_shared() {
  if (detail::this_thread().countdown.count_call() && try_read(true)) [[likely]] {
    return;
  }
  (void)wait_shielded(async_lock_shared());
}

bool RwLock::try_lock_until(TimePoint deadline) {
  return wait_until(async_lock(), deadline).has_value();
}

bool RwLock::try_lock_shared_until(TimePoint deadline) {
  return wait_until(async_lock_shared(), deadline).has_value();
}

void RwLock::unlock() noexcept {
  const TaskId task = calling_task();
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  if (writer_ != task) detail::abort_foreign_unlock(queue_.name.with_type("RwLock"), writer_);
  writer_ = 0;
  serve(woken);
}

[[gnu::flatten]] void RwLock::unlock_shared() noexcept {
  const TaskId task = calling_task();
  auto* shards = shards_.load(std::memory_order_acquire);
  if (!shards || !shards->leave(task)) unlock_shared_slowly(task);
}

[[gnu::noinline]] void RwLock::unlock_shared_slowly(TaskId task) noexcept {
  WakeList woken;
  std::unique_lock held(queue_.lock);
  if (readers_.remove(task)) return serve(woken);
  if (auto* shards = shards_.load(std::memory_order_relaxed)) {
    // The hold is in another thread's shard, unless a writer gathers it during the search.
    const auto candidates = shards->open_shards();
    held.unlock();
    if (shards->leave_any(task, candidates)) return;
    held.lock();
    if (readers_.remove(task)) return serve(woken);
  }
  detail::abort_foreign_unlock("the read side of " + queue_.name.with_type("RwLock"), 0);
}

// A reader may have opened a shard since the try. Trying again instead could starve the writer.
bool RwLock::Lock::enlist(Ticket given) noexcept {
  return enlist_unless(given, [this] {
    if (access_ == Access::write) primitive().gather_readers();
    return primitive().admits(access_) && queue().waiters.empty();
  });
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
