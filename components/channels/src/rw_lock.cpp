// Invariants
// - The queue's lock guards everything but the shards, which are made once readers collide.
// - A read hold is noted in `readers_` or in an open shard. Shards are open only while there is no
//   writer and no waiter: a writer first closes them, which gathers their holds into `readers_`.
//   So whatever decides about a wait sees every holder there.
// - The first waiter is never admissible, so whatever ends a hold in `readers_` or removes that
//   waiter must call `serve`, which hands the lock over.
//
// Readers that are handed the lock while parked hold it before they run. If they lock in a loop,
// the next writer has to wait for each of them to be scheduled, and each then parks behind that
// writer again: a convoy, which never ends by itself. A lock with shards does two things about it.
// A writer spins for a moment in its place in the queue, so that running readers do not park it.
// And a reader hangs back for a moment before it joins the queue: it spins, or gives way, holding
// nothing. So a short write parks nobody, and the holders of a convoy leave it as they run.

#include <weft/channels/rw_lock.hpp>

#include <algorithm>
#include <new>

#include "reader_shards.hpp"

namespace weft {
namespace {

// A stray collision is not worth the memory.
constexpr std::uint8_t collisions_that_earn_shards = 8;
// Enough for the holders in line to run, and then the writer that the last of them wakes.
constexpr int times_that_end_a_convoy = 3;
// After that the holder is on another thread, which the system may have set aside for a moment.
constexpr int most_times_to_hang_back = 8;
constexpr int most_spins_in_vain = 32;

TaskId calling_task() noexcept {
  return detail::current_waiter().id.load(std::memory_order_relaxed);
}

}  // namespace

void detail::spread_readers(RwLock& lock, std::size_t shards, int spins) noexcept {
  try {
    auto made = std::make_unique<ReaderShards>(shards, spins);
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

void RwLock::note_writer() noexcept {
  if (writing_.load(std::memory_order_relaxed) == 0) writing_.store(1, std::memory_order_relaxed);
}

// Without the queue's lock. `most_in_vain` counts everybody's spins since the writers came.
bool RwLock::spin_until(auto is_over, int most_in_vain) noexcept {
  const auto* shards = shards_.load(std::memory_order_acquire);
  if (!shards) return false;
  std::uint8_t seen = 0;
  for (int spins = shards->spins(); spins > 0; --spins) {
    if (is_over()) return true;
    seen = writing_.load(std::memory_order_relaxed);
    if (seen > most_in_vain) return false;
    detail::cpu_relax();
  }
  const auto next = static_cast<std::uint8_t>(seen + 1);
  if (seen != 0) writing_.compare_exchange_strong(seen, next, std::memory_order_relaxed);
  return false;
}

bool RwLock::try_write(bool will_wait) {
  const TaskId task = calling_task();
  std::unique_lock held(queue_.lock);
  gather_readers();
  if (!admits(Access::write) || !queue_.waiters.empty()) return refuse(task, will_wait, held);
  writer_ = task;
  note_writer();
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
  if (writer_ == 0 && writing_.load(std::memory_order_relaxed) != 0) {
    writing_.store(0, std::memory_order_relaxed);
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

bool RwLock::Lock::enlist(Ticket given) noexcept {
  RwLock& lock = primitive();
  const bool writes = access_ == Access::write;
  if (!writes && given.is_alone() && hangs_back()) return false;
  const detail::WaitState& state = detail::current_waiter().state;
  const std::uint32_t wait = state.sequence();
  const bool enlisted = enlist_unless(given, [&] {
    // A reader may have opened a shard since the try. Trying again could starve the writer.
    if (writes) lock.gather_readers();
    if (lock.admits(access_) && queue().waiters.empty()) return true;
    lock.note_writer();
    return false;
  });
  // If an alarm has claimed the wait, `wait` may be the number of the next.
  if (enlisted && writes && given.is_alone() && given.is_open()) {
    lock.spin_until([&] { return state.is_settled(wait); }, 1);
  }
  return enlisted;
}

// True if the reader is to try again instead of queueing.
bool RwLock::Lock::hangs_back() noexcept {
  RwLock& lock = primitive();
  const auto* shards = lock.shards_.load(std::memory_order_acquire);
  if (!shards || times_hung_back_ == std::min(shards->spins(), most_times_to_hang_back)) {
    return false;
  }
  const int most_in_vain = ++times_hung_back_ > times_that_end_a_convoy ? most_spins_in_vain : 1;
  const auto is_free = [&] { return lock.writing_.load(std::memory_order_relaxed) == 0; };
  if (lock.spin_until(is_free, most_in_vain)) return true;
  const detail::Waiter& caller = detail::current_waiter();
  if (caller.deadline != never || caller.blocks_thread) return false;
  detail::this_thread().must_yield = true;
  return true;
}

void RwLock::Lock::withdraw() noexcept {
  WakeList woken;
  const std::lock_guard held(queue().lock);
  queue().waiters.remove(*this);
  primitive().serve(woken);
}

WaitTarget RwLock::Lock::describe() const {
  WaitTarget target =
      queue().held_target(access_ == Access::write ? WaitKind::write_lock : WaitKind::read_lock);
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
