#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/wake_sampler.hpp>

#include <cmath>
#include <utility>

namespace weft::detail {

unsigned WakeSampler::pick(TimePoint now) noexcept {
  constexpr Duration wanted_gap = std::chrono::microseconds(200);
  const unsigned picked_at = doublings_;
  const Duration gap = now - std::exchange(last_pick_, now);
  if (gap < wanted_gap && doublings_ < most_doublings) ++doublings_;
  for (Duration left = gap; left > 4 * wanted_gap && doublings_ > 0; left /= 2) --doublings_;
  draw();
  return picked_at;
}

void WakeSampler::expect_fewer() noexcept {
  constexpr unsigned most_after_sleep = 6;
  if (doublings_ <= most_after_sleep) return;
  doublings_ = most_after_sleep;
  draw();
}

// Geometric, so that each wake has the same chance wherever it is in a batch.
void WakeSampler::draw() noexcept {
  constexpr std::uint32_t steps = 1 << 24;
  skip_ = 0;
  if (doublings_ == 0) return;
  const double uniform = (draw_below(steps, random_) + 1.0) / steps;
  skip_ = static_cast<std::int32_t>(std::log(uniform) / std::log1p(-1.0 / (1 << doublings_)));
}

}  // namespace weft::detail
