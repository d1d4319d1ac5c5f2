#include <weft/core.hpp>

#include <gtest/gtest.h>

#include <limits>

namespace weft {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

TEST(Saturate, ClampsAndRoundsUp) {
  EXPECT_EQ(saturate(3ms), 3'000'000ns);
  EXPECT_EQ(saturate(-5s), 0ns);
  EXPECT_EQ(saturate(std::chrono::hours::max()), Duration::max());
  EXPECT_EQ(saturate(std::chrono::hours::min()), 0ns);
  EXPECT_EQ(saturate(Seconds(1e300)), Duration::max());
  EXPECT_EQ(saturate(Seconds(std::numeric_limits<double>::quiet_NaN())), 0ns);
  EXPECT_EQ(saturate(Seconds(1e-12)), 1ns);
  EXPECT_EQ(saturate(std::chrono::duration<int, std::ratio<1, 3>>(1)), 333'333'334ns);
}

TEST(Saturate, ADeadlineOutOfRangeNeverComes) {
  EXPECT_EQ(deadline_after(never - 1s, 2s), never);
  EXPECT_EQ(deadline_after(TimePoint(-1h), Duration::max()), never);
  EXPECT_EQ(deadline_after(TimePoint(1s), 2s), TimePoint(3s));
}

TEST(ManualClock, MovesOnlyForwardAndOnlyForThoseWhoUseIt) {
  ManualClock clock;
  int advances = 0;
  {
    const UseClock use(clock);
    const ManualClock::Listener listener(clock, [&] { ++advances; });
    clock.advance(5s);
    clock.advance_to(TimePoint(1s));
    EXPECT_EQ(Clock::now(), TimePoint(5s));
  }
  clock.advance(24h * 36500);
  EXPECT_EQ(advances, 1);
  EXPECT_LT(Clock::now(), clock.now());
}

TEST(Errors, MatchTheirStandardTwins) {
  EXPECT_EQ(make_error_code(Errc::timed_out), std::errc::timed_out);
  EXPECT_EQ(make_error_code(Errc::cancelled), std::errc::operation_canceled);
  EXPECT_EQ(make_error_code(Errc::closed).message(), "closed");
}

}  // namespace
}  // namespace weft
