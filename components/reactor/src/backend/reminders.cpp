#include "backend/reminders.hpp"

#include <weft/core/detail/thread_state.hpp>

#include <algorithm>

namespace weft::reactor::detail {
namespace {

Duration longest_pause(Coverage coverage, unsigned looks) noexcept {
  using namespace std::chrono_literals;
  constexpr unsigned most_doublings = 10;
  const int factor = 1 << std::min(looks, most_doublings);
  if (coverage == Coverage::none) return std::min<Duration>(250us * factor, 20ms);
  if (coverage == Coverage::data_only) return std::min<Duration>(2ms * factor, 100ms);
  return std::min<Duration>(100ms * factor, 10s);
}

}  // namespace

bool Reminders::set(int fd, Coverage coverage, unsigned looks) noexcept {
  const Duration half = longest_pause(coverage, looks) / 2;
  const Locked held(mutex_);
  // At random, or those who began together would all come back together.
  constexpr std::uint32_t steps = 256;
  const TimePoint time = std::chrono::steady_clock::now() + half +
                         half * weft::detail::draw_below(steps, random_) / steps;
  TimePoint& due = by_number_.try_emplace(fd, never).first->second;
  if (due <= time) return false;
  in_order_.erase({std::exchange(due, time), fd});
  in_order_.emplace(time, fd);
  if (time >= next()) return false;
  publish_next();
  return true;
}

void Reminders::cancel(int fd) noexcept {
  if (next() == never) return;
  const Locked held(mutex_);
  if (const auto found = by_number_.extract(fd)) in_order_.erase({found.mapped(), fd});
  publish_next();
}

std::optional<int> Reminders::take_due() noexcept {
  if (next() == never) return std::nullopt;
  const TimePoint now = std::chrono::steady_clock::now();
  const Locked held(mutex_);
  if (now < next()) return std::nullopt;
  const int fd = in_order_.extract(in_order_.begin()).value().second;
  by_number_.erase(fd);
  publish_next();
  return fd;
}

void Reminders::publish_next() noexcept {
  next_ = in_order_.empty() ? never : in_order_.begin()->first;
}

}  // namespace weft::reactor::detail
