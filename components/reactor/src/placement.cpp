#include "placement.hpp"

#include "reactor.hpp"

namespace weft::reactor::detail {

Reactor* Mobility::better_home(const Reactor& home) noexcept {
  constexpr std::uint16_t waits_before_following = 4;
  constexpr int most_offers_to_decline = 4095;
  Reactor* local = Reactor::of_this_worker();
  if (!local || !local->has_poller()) return nullptr;
  if (local != &home) {
    waits_from_elsewhere_ = (waits_from_elsewhere_ + 1) % waits_before_following;
    return waits_from_elsewhere_ == 0 ? local : nullptr;
  }
  waits_from_elsewhere_ = 0;
  Reactor* host = local->host();
  if (!host || offers_declined_++ < offers_to_decline_) return nullptr;
  offers_declined_ = 0;
  offers_to_decline_ =
      static_cast<std::uint16_t>(std::min(4 * offers_to_decline_ + 3, most_offers_to_decline));
  return host;
}

bool Utilisation::end_poll(TimePoint now, bool slept, bool found_events) noexcept {
  constexpr Duration period = std::chrono::milliseconds(2);
  // A worker that polls again so soon after finding nothing is spinning.
  constexpr Duration longest_spin = std::chrono::microseconds(10);
  if (slept || now - waiting_since_ < longest_spin) waited_ += now - waiting_since_;
  waiting_since_ = found_events ? TimePoint() : now;
  const Duration elapsed = now - period_began_;
  if (elapsed < period) return false;
  const auto sample = static_cast<unsigned>((elapsed - waited_) / (elapsed / 100));
  // Quick to rise and slow to fall, so that a pause between two bursts moves nothing.
  percent_.store(std::max(sample, (percent() + sample) / 2), std::memory_order_relaxed);
  period_began_ = now;
  waited_ = {};
  return true;
}

void Utilisation::restart(TimePoint now) noexcept {
  period_began_ = now;
  waiting_since_ = {};
  waited_ = {};
  percent_.store(0, std::memory_order_relaxed);
}

bool has_room_for(const Reactor& host, const Reactor& guest) noexcept {
  // Many peers ask when they please, and would queue on a worker that is half busy. A few mostly
  // take turns, and much of what they seem to cost is the waking.
  constexpr std::size_t few_descriptors = 4;
  constexpr unsigned limit_for_few = 125;
  constexpr unsigned limit_for_many = 40;
  constexpr unsigned saturated = 85;
  const unsigned own = host.utilisation().percent();
  const unsigned added = guest.utilisation().percent();
  const bool are_few = host.load() + guest.load() <= few_descriptors;
  return host.load() > 0 && !host.has_failed() && std::max(own, added) < saturated &&
         own + added < (are_few ? limit_for_few : limit_for_many);
}

}  // namespace weft::reactor::detail
