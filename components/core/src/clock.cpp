#include <weft/core/clock.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/manual_clock.hpp>

#include <utility>

namespace weft {

TimePoint Clock::now() noexcept {
  detail::ThreadState& thread = detail::this_thread();
  if (thread.clock) return thread.clock->now();
  return thread.last_reading = std::chrono::steady_clock::now();
}

void ManualClock::advance_to(TimePoint time) {
  const std::lock_guard held(mutex_);
  if (time <= now()) return;
  now_.store(time, std::memory_order_release);
  for (const auto& listener : listeners_) listener();
}

ManualClock::Listener::Listener(ManualClock& clock, std::function<void()> on_advance)
    : clock_(clock) {
  const std::lock_guard held(clock_.mutex_);
  entry_ = clock_.listeners_.insert(clock_.listeners_.end(), std::move(on_advance));
}

ManualClock::Listener::~Listener() {
  const std::lock_guard held(clock_.mutex_);
  clock_.listeners_.erase(entry_);
}

UseClock::UseClock(ManualClock& clock) noexcept
    : previous_(std::exchange(detail::this_thread().clock, &clock)) {}

UseClock::~UseClock() { detail::this_thread().clock = previous_; }

}  // namespace weft
