#include <weft/channels/condition_variable.hpp>

namespace weft {

void ConditionVariable::notify_one() noexcept {
  notifier_.note_caller();
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  if (WaitNode* first = queue_.waiters.claim_front()) woken.add(*first);
}

void ConditionVariable::notify_all() noexcept {
  notifier_.note_caller();
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  woken.claim_all(queue_.waiters);
}

}  // namespace weft
