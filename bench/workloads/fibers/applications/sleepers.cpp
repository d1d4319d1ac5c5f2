#include "cpu_stopwatch.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

std::int64_t sleep_in_a_crowd(std::int64_t n) {
  return sum_of_tasks(2000, [n](std::int64_t task) {
    std::int64_t sleeps = 0;
    for (; sleeps < n / 2000; ++sleeps) {
      weft::sleep(std::chrono::milliseconds(5 + (task + sleeps) % 11)).value();
    }
    return sleeps;
  });
}

const Workload sleepers_workload("sleepers", timed<sleep_in_a_crowd, CpuStopwatch>);

}  // namespace
}  // namespace workloads::applications
