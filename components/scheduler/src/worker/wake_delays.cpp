#include "worker/wake_delays.hpp"

#include <algorithm>
#include <bit>

namespace weft::detail {
namespace {

// In 32 bits these last for 18 minutes.
constexpr std::chrono::nanoseconds wake_step{250};
constexpr std::uint32_t wake_steps_per_microsecond = 4;

std::uint32_t in_wake_steps(TimePoint time) noexcept {
  return static_cast<std::uint32_t>(time.time_since_epoch() / wake_step);
}

}  // namespace

void WakeDelays::begin_timing(TaskRecord& task) noexcept {
  const TimePoint now = std::chrono::steady_clock::now();
  const unsigned doublings = this_thread().wakes.pick(now);
  if (task.blocks_thread) return;
  task.timed_wake = static_cast<std::uint8_t>(doublings + 1);
  task.parked_at = in_wake_steps(now);
}

void WakeDelays::end_timing(TaskRecord& task) noexcept {
  const std::uint64_t wakes = std::uint64_t{1} << (task.timed_wake - 1);
  task.timed_wake = 0;
  const std::uint32_t steps = in_wake_steps(std::chrono::steady_clock::now()) - task.parked_at;
  const auto bucket = static_cast<std::size_t>(std::bit_width(steps / wake_steps_per_microsecond));
  buckets_[std::min(bucket, buckets_.size() - 1)].add_alone(wakes);
  total_steps_.add_alone(wakes * steps);
}

void WakeDelays::add_to(SchedulerSnapshot& sum) const {
  sum.wake_delays.resize(buckets_.size());
  for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
    sum.wake_delays[bucket].up_to = std::chrono::microseconds(1 << bucket);
    sum.wake_delays[bucket].count += buckets_[bucket].value();
  }
  // Many tasks wait at once, so this may pass the 292 years of a `Duration`.
  sum.total_wake_delay = saturate(std::chrono::duration<double>(sum.total_wake_delay) +
                                  static_cast<double>(total_steps_.value()) * wake_step);
}

}  // namespace weft::detail
