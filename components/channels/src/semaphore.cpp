// The queue's lock guards everything. The first waiter always wants more than is available, so
// whatever adds permits or removes that waiter must call `serve`.

#include <weft/channels/semaphore.hpp>

#include <stdexcept>

namespace weft {

Semaphore::Semaphore(std::size_t permits, std::string_view name)
    : queue_(name), available_(checked(permits)) {}

std::size_t Semaphore::checked(std::size_t permits, std::size_t beside) const {
  if (permits <= max_permits - beside) return permits;
  throw std::overflow_error("weft: " + std::to_string(permits) + " permits are too many for " +
                            queue_.name.with_type("Semaphore"));
}

bool Semaphore::is_free(std::size_t permits) const noexcept {
  return permits == 0 || (permits <= available_ && queue_.waiters.empty());
}

void Semaphore::serve(WakeList& woken) noexcept {
  while (auto* first = static_cast<Acquire*>(queue_.waiters.front())) {
    if (first->permits_ > available_) return;
    queue_.waiters.remove(*first);
    if (!first->ticket.claim()) continue;
    available_ -= first->permits_;
    acquirer_.note(first->ticket.task_id());
    woken.add(*first);
  }
}

Result<void> Semaphore::acquire(std::size_t permits) { return wait(async_acquire(permits)); }

Result<void> Semaphore::acquire_until(TimePoint deadline, std::size_t permits) {
  return wait_until(async_acquire(permits), deadline);
}

void Semaphore::lock() { (void)wait_shielded(async_acquire()); }

bool Semaphore::try_acquire(std::size_t permits) {
  checked(permits);
  const std::lock_guard held(queue_.lock);
  if (!is_free(permits)) return false;
  available_ -= permits;
  acquirer_.note_caller();
  return true;
}

void Semaphore::release(std::size_t permits) {
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  available_ += checked(permits, available_);
  releaser_.note_caller();
  serve(woken);
}

std::size_t Semaphore::available() const noexcept {
  const std::lock_guard held(queue_.lock);
  return available_;
}

bool Semaphore::Acquire::enlist(Ticket given) noexcept {
  return enlist_unless(given, [this] { return primitive().is_free(permits_); });
}

void Semaphore::Acquire::withdraw() noexcept {
  WakeList woken;
  const std::lock_guard held(queue().lock);
  queue().waiters.remove(*this);
  primitive().serve(woken);
}

WaitTarget Semaphore::Acquire::describe() const {
  return queue().target(WaitKind::semaphore, primitive().acquirer_.as(LastUse::Kind::acquired),
                        primitive().releaser_.as(LastUse::Kind::released));
}

}  // namespace weft
