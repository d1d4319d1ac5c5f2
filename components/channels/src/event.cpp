#include <weft/channels/event.hpp>

namespace weft {

void Event::set() noexcept {
  setter_.note_caller();
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  set_.store(true, std::memory_order_release);
  woken.claim_all(queue_.waiters);
}

Result<void> Event::wait() { return weft::wait(async_wait()); }

bool Event::Wait::enlist(Ticket given) noexcept {
  return enlist_unless(given, [this] { return primitive().is_set(); });
}

WaitTarget Event::Wait::describe() const {
  return queue().target(WaitKind::event, primitive().setter_.as(LastUse::Kind::set));
}

}  // namespace weft
