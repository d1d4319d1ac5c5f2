#include <weft/channels/detail/biased_lock.hpp>

#include "fixtures.hpp"

namespace weft::testing {
namespace {

using detail::BiasedLock;

TEST(BiasedLock, ExcludesWhileTheBiasChangesHands) {
  if (!detail::enable_fencing_all_threads()) GTEST_SKIP() << "this system has no membarrier";
  BiasedLock outer(2);
  BiasedLock inner(2);
  int count = 0;
  int biased_acquisitions = 0;
  run_mixed({.workers = 2}, 3, [&](int /*index*/) {
    (void)this_thread_id();  // which gives a plain thread its token
    for (int round = 0; round < 20'000; ++round) {
      std::unique_lock held(outer, std::defer_lock);
      if (round % 3 == 0) held.lock();
      const std::lock_guard also_held(inner);
      ++count;
      biased_acquisitions += inner.is_biased() ? 1 : 0;
    }
  });
  EXPECT_EQ(count, 60'000);
  EXPECT_GT(biased_acquisitions, 0);
}

}  // namespace
}  // namespace weft::testing
