#include <mutex>
#include <shared_mutex>

#include "compute.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

std::int64_t read_mostly(std::int64_t n) {
  weft::RwLock lock;
  std::int64_t version = 0;
  return sum_of_tasks(16, [&lock, &version, n](std::int64_t) {
    std::int64_t holds = 0;
    for (std::int64_t round = 0; round < n / 16; ++round) {
      if (round % 1000 == 0) {
        const std::lock_guard held(lock);
        holds += compute(++version, steps_per_microsecond / 10);
      } else {
        const std::shared_lock held(lock);
        holds += compute(version, steps_per_microsecond / 10);
      }
    }
    return holds;
  });
}

const Workload rwlock_workload("rwlock", timed<read_mostly>);

}  // namespace
}  // namespace workloads::applications
