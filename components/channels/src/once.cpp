// The queue's lock guards `runner_` and the change to `done_`. Waiters queue only behind a runner,
// which on failure makes the first of them the runner.

#include <weft/channels/once.hpp>

namespace weft {

bool Once::wait_to_run() {
  struct BareEntry final : Entry {
    explicit BareEntry(Once& once) noexcept : Entry(once) {}
  };
  (void)wait_shielded(BareEntry(*this));
  return !is_done();
}

void Once::end_run(bool succeeded) noexcept {
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  runner_ = 0;
  if (succeeded) {
    done_.store(true, std::memory_order_release);
    woken.claim_all(queue_.waiters);
  } else if (WaitNode* next = queue_.waiters.claim_front()) {
    runner_ = next->ticket.task_id();
    woken.add(*next);
  }
}

bool Once::Entry::try_complete() {
  Once& once = primitive();
  if (once.is_done()) return true;
  const TaskId task = this_task_id();
  const std::lock_guard held(queue().lock);
  if (once.runner_ == task) {
    detail::throw_self_deadlock("called", queue().name.with_type("Once"),
                                " from inside its own function");
  }
  if (once.runner_ != 0) return false;
  if (!once.is_done()) once.runner_ = task;
  return true;
}

bool Once::Entry::enlist(Ticket given) noexcept {
  return enlist_unless(given, [this] { return primitive().runner_ == 0; });
}

WaitTarget Once::Entry::describe() const {
  std::unique_lock held(queue().lock);
  const TaskId runner = primitive().runner_;
  held.unlock();
  return queue().held_target(WaitKind::once, runner);
}

}  // namespace weft
