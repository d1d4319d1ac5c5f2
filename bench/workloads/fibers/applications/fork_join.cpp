// Tasks that are spawned for one result, and joined.

#include "compute.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

std::int64_t fibonacci(std::int64_t index) {
  if (index < 2) return 1;
  auto left = weft::spawn([index] { return fibonacci(index - 1); });
  const std::int64_t right = fibonacci(index - 2);
  return left.join().value() + right;
}

std::int64_t fibonacci_trees(std::int64_t n) {
  std::int64_t leaves = 0;
  while (leaves < n) leaves += fibonacci(27);  // 317,811 leaves
  return leaves;
}

std::int64_t fan_out(std::int64_t n) {
  std::int64_t rounds = 0;
  for (std::int64_t round = 0; round < n; ++round) {
    const auto part = [round](std::int64_t index) {
      return compute(round + index, 5 * steps_per_microsecond);
    };
    rounds += sum_of_tasks(4, part) / 4;
  }
  return rounds;
}

std::int64_t blocking_jobs(std::int64_t n) {
  return sum_of_tasks(8, [n](std::int64_t) {
    std::int64_t done = 0;
    for (std::int64_t index = 0; index < n / 8; ++index) {
      auto job = weft::spawn_blocking([index] { return compute(index, steps_per_microsecond); });
      done += job.join().value();
    }
    return done;
  });
}

const Workload fib_workload("fib", timed<fibonacci_trees>);
const Workload fanout_workload("fanout", timed<fan_out>);
const Workload blocking_workload("blocking", timed<blocking_jobs>);

}  // namespace
}  // namespace workloads::applications
