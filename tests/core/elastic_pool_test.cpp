#include <weft/core/detail/elastic_pool.hpp>

#include <gtest/gtest.h>

#include <latch>
#include <memory>
#include <numeric>
#include <random>

#include "support/seed.hpp"

namespace weft::testing {
namespace {

using detail::ElasticPool;

class Pool : public ::testing::Test {
 protected:
  ElasticPool& make(std::size_t max_threads, Duration idle_life = std::chrono::seconds(10)) {
    const auto start_thread = [this](std::function<void()> body) {
      if (refuses_threads) throw std::system_error(EAGAIN, std::system_category());
      ++alive;
      return std::thread([this, body = std::move(body)] {
        body();
        --alive;
      });
    };
    pool =
        std::make_unique<ElasticPool>(ElasticPool::Options{max_threads, start_thread, idle_life});
    return *pool;
  }

  void post(ElasticPool::Job job) const {
    pool->reserve();
    pool->submit(std::move(job));
  }

  /// Returns once that many jobs have run at the same time.
  void meet(std::ptrdiff_t count) const {
    const auto all_here = std::make_shared<std::latch>(count);
    for (std::ptrdiff_t job = 0; job < count; ++job) {
      post([all_here] { all_here->arrive_and_wait(); });
    }
    all_here->wait();
  }

  void run_one() const {
    std::atomic<bool> is_done = false;
    post([&] { is_done = true; });
    while (!is_done) std::this_thread::yield();
  }

  std::atomic<int> alive = 0;
  std::atomic<bool> refuses_threads = false;
  std::unique_ptr<ElasticPool> pool;
};

TEST_F(Pool, OneThreadKeepsTheOrderAndStopWaitsForAll) {
  std::vector<int> order;
  make(1);
  for (int job = 0; job < 1000; ++job) post([&order, job] { order.push_back(job); });
  pool->stop();
  std::vector<int> expected(1000);
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(order, expected);
  EXPECT_EQ(alive, 0);
}

// After short jobs the pool counts on one thread for many, and has to notice that it was wrong.
TEST_F(Pool, JobsThatBlockGetAThreadEachAlsoAfterShortOnes) {
  std::mt19937_64 random(seed());
  for (const std::size_t threads : {2U, 3U, 8U}) {
    make(threads);
    for (int round = 0; round < 20; ++round) {
      for (auto jobs = random() % 60; jobs > 0; --jobs) run_one();
      meet(static_cast<std::ptrdiff_t>(threads));
      EXPECT_EQ(static_cast<std::size_t>(alive), threads);
    }
  }
}

TEST_F(Pool, ThreadsRetireAndOthersStart) {
  make(4, std::chrono::microseconds(100));
  for (int round = 0; round < 10; ++round) {
    meet(4);
    while (alive > 0) std::this_thread::yield();
  }
  pool->stop();
  EXPECT_EQ(alive, 0);
}

TEST_F(Pool, AReservedJobIsServedThoughNoThreadCanStart) {
  make(4, Duration::zero());
  refuses_threads = true;
  EXPECT_THROW(pool->reserve(), std::system_error);
  refuses_threads = false;
  pool->reserve();
  refuses_threads = true;
  for (int job = 0; job < 20; ++job) run_one();
  bool was_inside = false;
  pool->submit([&] { was_inside = pool->has_calling_thread(); });
  EXPECT_FALSE(pool->has_calling_thread());
  pool->stop();
  EXPECT_TRUE(was_inside);
}

}  // namespace
}  // namespace weft::testing
