// The word is the holder's id, or 0, and the bits `must_wake` and `biased`.
//
// Invariants
// - `must_wake` is set only under the queue's lock, and only while somebody holds the mutex. It
//   makes the holder's unlock take that lock and wake one waiter.
// - While anybody is in the queue, either `must_wake` is set or a woken waiter is on its way. That
//   waiter always gets one try, and sets the bit again for those behind it, win or lose. Until
//   then, others lock and unlock at full speed.
// - `biased` is set and cleared only under the queue's lock, and set only while the queue is empty.
//   It makes every compare-and-swap fail, so the bias's owner alone changes the word. Anybody else
//   ends the bias first, and so does whoever joins the queue.
// - Each store that frees or hands over the mutex releases; whoever takes it reads with acquire.

#include <weft/channels/mutex.hpp>

namespace weft {
namespace {

constexpr std::uint8_t most_times_overtaken = 3;

}  // namespace

void Mutex::lock_slowly() { (void)wait_shielded(async_lock()); }

bool Mutex::try_lock_until(TimePoint deadline) {
  return weft::wait_until(async_lock(), deadline).has_value();
}

bool Mutex::try_lock_slowly() noexcept {
  if (word_.load(std::memory_order_relaxed) != biased) return try_lock_as(this_task_id());
  const std::lock_guard held(queue_.lock);
  end_bias();
  return try_lock_as(this_task_id());
}

// The caller has just taken the mutex.
void Mutex::consider_bias(std::uint32_t streak) noexcept {
  const std::uint32_t enough = detail::streak_that_earns_bias();
  detail::BiasToken* const own = detail::this_thread().bias_token;
  if (streak < enough || enough == 0 || !own) return;
  const std::lock_guard held(queue_.lock);
  const Word word = word_.load(std::memory_order_relaxed);
  if ((word & must_wake) != 0 || !queue_.waiters.empty()) return;
  word_.store(word | biased, std::memory_order_relaxed);
  bias_.grant(own);
}

// Under the queue's lock.
void Mutex::end_bias() noexcept {
  if ((word_.load(std::memory_order_relaxed) & biased) == 0) return;
  bias_.end(detail::this_thread().bias_token);
  word_.fetch_and(~biased, std::memory_order_relaxed);
}

// A holder on another core is usually about to unlock.
bool Mutex::spin_as(TaskId task) noexcept {
  constexpr int pauses = 4;
  for (int pause = 0; pause < pauses; ++pause) {
    const Word word = word_.load(std::memory_order_relaxed);
    if (word == 0 ? try_lock_as(task) : word == biased && try_lock_slowly()) return true;
    if ((word & must_wake) != 0) break;
    detail::cpu_relax();
  }
  return false;
}

// False if there is no holder.
bool Mutex::ask_holder_to_wake() noexcept {
  end_bias();
  Word word = word_.load(std::memory_order_relaxed);
  while (word != 0) {
    if (word_.compare_exchange_weak(word, word | must_wake, std::memory_order_relaxed)) return true;
  }
  return false;
}

void Mutex::unlock_slowly() noexcept {
  if (const TaskId task = holder(); task != this_task_id()) {
    detail::abort_foreign_unlock(queue_.name.with_type("Mutex"), task);
  }
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  end_bias();
  Word next = 0;
  while (auto* waiter = static_cast<Lock*>(queue_.waiters.front())) {
    queue_.waiters.remove(*waiter);
    const bool starving = waiter->times_overtaken_ >= most_times_overtaken;
    if (!waiter->ticket.claim(starving ? Outcome::ready : Outcome::retry)) continue;
    if (starving) {
      next = held_by(waiter->ticket.task_id()) | (queue_.waiters.empty() ? 0 : must_wake);
      waiter->times_overtaken_ = 0;
    } else {
      waiter->woken_ = true;
    }
    woken.add(*waiter);
    break;
  }
  word_.store(next, std::memory_order_release);
}

bool Mutex::Lock::try_contended() {
  Mutex& mutex = primitive();
  const TaskId task = this_task_id();
  if (mutex.holder() == task) {
    detail::throw_self_deadlock("locked", queue().name.with_type("Mutex"),
                                ", which it already holds");
  }
  bool won = mutex.spin_as(task);
  if (won) mutex.bias_.count_acquisition(detail::this_thread().bias_token);
  if (!std::exchange(woken_, false)) return won;

  const std::lock_guard held(queue().lock);
  while (!queue().waiters.empty() && !mutex.ask_holder_to_wake()) won = mutex.try_lock_as(task);
  times_overtaken_ = won ? 0 : times_overtaken_ + 1;
  return won;
}

bool Mutex::Lock::enlist(Ticket given) noexcept {
  const std::lock_guard held(queue().lock);
  if (!primitive().ask_holder_to_wake()) return false;
  if (times_overtaken_ > 0) {
    queue().waiters.push_front(*this, given);
  } else {
    queue().waiters.push_back(*this, given);
  }
  return true;
}

WaitTarget Mutex::Lock::describe() const {
  return queue().held_target(WaitKind::mutex, primitive().holder());
}

}  // namespace weft
