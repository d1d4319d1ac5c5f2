#include <weft/channels/detail/channel_core.hpp>
#include <weft/core/task_id.hpp>

#include <gtest/gtest.h>
#include <sched.h>

#include <mutex>
#include <thread>

namespace weft::testing {
namespace {

struct BareChannel final : detail::ChannelCore {
  BareChannel() : ChannelCore(0, "") {}
  void abandon(detail::Side /*side*/) noexcept override {}
};

bool is_biased_after(int acquisitions) {
  const BareChannel channel;
  for (int done = 0; done < acquisitions; ++done) const std::lock_guard held(channel.lock);
  return channel.lock.is_biased();
}

TEST(Bias, NeedsFencingAndAStreakForEachCpuThatAffinityAllows) {
  const std::jthread confined([] {
    cpu_set_t one{};
    CPU_SET(sched_getcpu(), &one);
    ASSERT_EQ(sched_setaffinity(0, sizeof one, &one), 0);
    (void)this_task_id();  // which gives a plain thread its token

    EXPECT_EQ(detail::streak_that_earns_bias(), 0U);
    EXPECT_FALSE(is_biased_after(3000));

    if (!detail::enable_fencing_all_threads()) GTEST_SKIP() << "this system has no membarrier";
    EXPECT_FALSE(is_biased_after(2000));
    EXPECT_TRUE(is_biased_after(3000));
  });
}

}  // namespace
}  // namespace weft::testing
