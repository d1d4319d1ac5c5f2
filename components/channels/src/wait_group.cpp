// The count reaches zero only under the queue's lock. Every step down both acquires and releases,
// so the last one passes on what all the others wrote.

#include <weft/channels/wait_group.hpp>

#include <stdexcept>

namespace weft {

void WaitGroup::add(std::size_t count) {
  adder_.note_caller();
  std::size_t before = count_.load(std::memory_order_relaxed);
  do {
    if (count > max_count - before) {
      throw std::overflow_error("weft: adding " + std::to_string(count) + " overflows " +
                                queue_.name.with_type("WaitGroup"));
    }
  } while (!count_.compare_exchange_weak(before, before + count, std::memory_order_relaxed));
}

// Takes one off unless that would go below `floor`. Returns the count before.
std::size_t WaitGroup::count_down_to(std::size_t floor) noexcept {
  std::size_t before = count_.load(std::memory_order_relaxed);
  while (before > floor &&
         !count_.compare_exchange_weak(before, before - 1, std::memory_order_acq_rel)) {
  }
  return before;
}

void WaitGroup::done() {
  finisher_.note_caller();  // first, as the group may be gone once it is counted down
  if (count_down_to(1) > 1) return;
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  const std::size_t before = count_down_to(0);
  if (before == 0) {
    throw std::logic_error("weft: done() was called more often than add() on " +
                           queue_.name.with_type("WaitGroup"));
  }
  if (before == 1) woken.claim_all(queue_.waiters);
}

Result<void> WaitGroup::wait() { return weft::wait(async_wait()); }

bool WaitGroup::Wait::enlist(Ticket given) noexcept {
  return enlist_unless(given, [this] { return primitive().count() == 0; });
}

WaitTarget WaitGroup::Wait::describe() const {
  return queue().target(WaitKind::wait_group, primitive().finisher_.as(LastUse::Kind::done),
                        primitive().adder_.as(LastUse::Kind::added));
}

}  // namespace weft
