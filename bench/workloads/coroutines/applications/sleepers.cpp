#include "cpu_stopwatch.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

Sum sleep_times(std::int64_t task, std::int64_t times) {
  std::int64_t sleeps = 0;
  for (; sleeps < times; ++sleeps) {
    (co_await weft::async_sleep(std::chrono::milliseconds(5 + (task + sleeps) % 11))).value();
  }
  co_return sleeps;
}

Sum sleep_in_a_crowd(std::int64_t n) {
  return sum_of_tasks(2000, [n](std::int64_t task) { return sleep_times(task, n / 2000); });
}

const Workload sleepers_workload("sleepers", timed<sleep_in_a_crowd, CpuStopwatch>);

}  // namespace
}  // namespace workloads::applications
