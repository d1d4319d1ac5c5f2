#include <mutex>
#include <shared_mutex>

#include "compute.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

Sum read_and_write(weft::RwLock& lock, std::int64_t& version, std::int64_t rounds) {
  std::int64_t holds = 0;
  for (std::int64_t round = 0; round < rounds; ++round) {
    if (round % 1000 == 0) {
      (co_await lock.async_lock()).value();
      const std::lock_guard held(lock, std::adopt_lock);
      holds += compute(++version, steps_per_microsecond / 10);
    } else {
      (co_await lock.async_lock_shared()).value();
      const std::shared_lock held(lock, std::adopt_lock);
      holds += compute(version, steps_per_microsecond / 10);
    }
  }
  co_return holds;
}

Sum read_mostly(std::int64_t n) {
  weft::RwLock lock;
  std::int64_t version = 0;
  const auto one_task = [&](std::int64_t) { return read_and_write(lock, version, n / 16); };
  co_return co_await sum_of_tasks(16, one_task);
}

const Workload rwlock_workload("rwlock", timed<read_mostly>);

}  // namespace
}  // namespace workloads::applications
