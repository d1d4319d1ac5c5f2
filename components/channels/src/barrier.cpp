// The queue's lock guards everything. `waiting_` is the length of the queue, and less than
// `parties_` unless that is zero. A round counts everybody in the queue, even one whose wait was
// decided a moment before; that one finds itself unlinked when it comes to withdraw.

#include <weft/channels/barrier.hpp>

#include <stdexcept>

namespace weft {

Barrier::Barrier(std::size_t parties, std::string_view name) : queue_(name), parties_(parties) {
  if (static_cast<std::ptrdiff_t>(parties) <= 0) {
    throw std::invalid_argument("weft: " + queue_.name.with_type("Barrier") +
                                " needs at least one party");
  }
}

void Barrier::end_round(WakeList& woken) noexcept {
  waiting_ = 0;
  woken.claim_all(queue_.waiters);
}

void Barrier::check_has_parties() const {
  if (parties_ > 0) return;
  throw std::logic_error("weft: every party has left " + queue_.name.with_type("Barrier"));
}

Result<bool> Barrier::arrive_and_wait() { return wait(async_arrive_and_wait()); }

void Barrier::leave() {
  WakeList woken;
  const std::lock_guard held(queue_.lock);
  check_has_parties();
  if (--parties_ == waiting_) end_round(woken);
}

bool Barrier::Arrival::try_complete() {
  if (was_counted_) return true;
  Barrier& barrier = primitive();
  WakeList woken;
  const std::lock_guard held(queue().lock);
  barrier.check_has_parties();
  leads_ = barrier.waiting_ + 1 == barrier.parties_;
  if (leads_) barrier.end_round(woken);
  return leads_;
}

bool Barrier::Arrival::enlist(Ticket given) noexcept {
  const std::lock_guard held(queue().lock);
  if (was_counted_ || primitive().waiting_ + 1 >= primitive().parties_) return false;
  ++primitive().waiting_;
  queue().waiters.push_back(*this, given);
  return true;
}

void Barrier::Arrival::withdraw() noexcept {
  const std::lock_guard held(queue().lock);
  was_counted_ = !is_linked();
  if (was_counted_) return;
  --primitive().waiting_;
  queue().waiters.remove(*this);
}

WaitTarget Barrier::Arrival::describe() const { return queue().target(WaitKind::barrier); }

Result<bool> Barrier::Arrival::take(Outcome outcome) noexcept {
  if (std::exchange(was_counted_, false) || outcome == Outcome::ready) {
    return std::exchange(leads_, false);
  }
  return std::unexpected(to_error(outcome));
}

}  // namespace weft
