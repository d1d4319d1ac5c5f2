#pragma once

#include <weft/core/clock.hpp>

#include <cstdint>

namespace weft::detail {

/// Picks, at random, those of a thread's wakes whose delay is to be measured: all while they are
/// rare, and about one each 200 µs while they are frequent.
class WakeSampler {
 public:
  static constexpr unsigned most_doublings = 13;

  /// Counts a wake. After a true, call `pick`.
  [[gnu::always_inline]] bool is_due() noexcept { return --skip_ < 0; }
  /// The wake stands for two to the power of the result.
  unsigned pick(TimePoint now) noexcept;
  /// The thread goes to sleep, so its wakes may have become rare.
  void expect_fewer() noexcept;

 private:
  void draw() noexcept;

  std::int32_t skip_ = 0;
  std::uint32_t doublings_ = 0;
  TimePoint last_pick_{};
  std::uint64_t random_ = 0;
};

}  // namespace weft::detail
