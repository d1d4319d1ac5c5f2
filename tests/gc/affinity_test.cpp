#include <gtest/gtest.h>
#include <sched.h>

#include <thread>

#include "settings.hpp"

namespace weft::gc::testing {
namespace {

TEST(Markers, AreByDefaultNoMoreThanAffinityAllows) {
  const std::jthread confined([] {
    cpu_set_t one{};
    CPU_SET(sched_getcpu(), &one);
    ASSERT_EQ(sched_setaffinity(0, sizeof one, &one), 0);
    EXPECT_EQ(detail::Settings(HeapOptions{}).markers, 1U);
  });
}

}  // namespace
}  // namespace weft::gc::testing
