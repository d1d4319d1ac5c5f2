#include <weft/core/wait.hpp>
#include <weft/timers/ticker.hpp>

#include <mutex>
#include <stdexcept>

namespace weft {

Duration Ticker::checked(Duration period) {
  if (period > Duration::zero()) return period;
  throw std::invalid_argument("weft: a Ticker's period must be positive");
}

Result<Tick> Ticker::wait() { return weft::wait(async_wait()); }

void Ticker::restart(Duration period) noexcept {
  WakeList woken;
  const std::lock_guard held(due_.lock);
  period_ = period;
  due_.move_to(deadline_after(period), woken);
}

void Ticker::cancel() noexcept {
  WakeList woken;
  const std::lock_guard held(due_.lock);
  due_.close(woken);
}

Tick Ticker::take_tick(TimePoint now) noexcept {
  // A first tick may be further in the past than a `Duration` can say.
  if (now >= deadline_after(due_.time, std::chrono::years(200))) due_.time = now;
  const Duration::rep missed = policy_ == MissedTicks::burst ? 0 : (now - due_.time) / period_;
  const TimePoint time = due_.time + missed * period_;
  due_.time = deadline_after(policy_ == MissedTicks::delay && missed > 0 ? now : time, period_);
  return {time, static_cast<std::uint64_t>(missed)};
}

bool Ticker::Wait::try_complete() {
  const TimePoint now = Clock::now();
  const std::lock_guard held(due().lock);
  if (!look(now)) return false;
  if (!saw_closed()) tick_ = ticker_->take_tick(now);
  return true;
}

WaitTarget Ticker::Wait::describe() const {
  return {.kind = WaitKind::timer,
          .object = ticker_,
          .name = "ticker",
          .wake_rule = WakeRule::by_reference};
}

Result<Tick> Ticker::Wait::take(Outcome outcome) const noexcept {
  if (const Result<void> ended = result(outcome); !ended) return std::unexpected(ended.error());
  return tick_;
}

}  // namespace weft
