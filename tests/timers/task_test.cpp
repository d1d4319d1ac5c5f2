#include <gtest/gtest.h>
#include <weft/scheduler.hpp>
#include <weft/timers.hpp>
TEST(Sleep, IsNeverEarly) {
  weft::Scheduler({.plugins = {weft::timers::plugin()}}).run([] {
    const auto start = weft::Clock::now();
    EXPECT_TRUE(weft::sleep(std::chrono::milliseconds(2)));
    EXPECT_GE(weft::Clock::now() - start, std::chrono::milliseconds(2));
  });
}
