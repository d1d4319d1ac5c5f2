#include <gtest/gtest.h>
#include <weft/timers.hpp>
TEST(Sleep, IsNeverEarly) {
  const auto start = weft::Clock::now();
  EXPECT_TRUE(weft::sleep(std::chrono::milliseconds(2)));
  EXPECT_GE(weft::Clock::now() - start, std::chrono::milliseconds(2));
}
