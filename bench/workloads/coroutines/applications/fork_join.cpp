// Tasks that are spawned for one result, and joined.

#include "compute.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

Sum fibonacci(std::int64_t index) {
  if (index < 2) co_return 1;
  auto left = weft::spawn(fibonacci(index - 1));
  const std::int64_t right = co_await fibonacci(index - 2);
  co_return (co_await left.async_join()).value() + right;
}

Sum fibonacci_trees(std::int64_t n) {
  std::int64_t leaves = 0;
  while (leaves < n) leaves += co_await fibonacci(27);  // 317,811 leaves
  co_return leaves;
}

Sum compute_part(std::int64_t seed) { co_return compute(seed, 5 * steps_per_microsecond); }

Sum fan_out(std::int64_t n) {
  std::int64_t rounds = 0;
  for (std::int64_t round = 0; round < n; ++round) {
    const auto part = [round](std::int64_t index) { return compute_part(round + index); };
    rounds += co_await sum_of_tasks(4, part) / 4;
  }
  co_return rounds;
}

Sum await_jobs_in_turn(std::int64_t count) {
  std::int64_t done = 0;
  for (std::int64_t index = 0; index < count; ++index) {
    auto job = weft::spawn_blocking([index] { return compute(index, steps_per_microsecond); });
    done += (co_await job.async_join()).value();
  }
  co_return done;
}

Sum blocking_jobs(std::int64_t n) {
  return sum_of_tasks(8, [n](std::int64_t) { return await_jobs_in_turn(n / 8); });
}

const Workload fib_workload("fib", timed<fibonacci_trees>);
const Workload fanout_workload("fanout", timed<fan_out>);
const Workload blocking_workload("blocking", timed<blocking_jobs>);

}  // namespace
}  // namespace workloads::applications
