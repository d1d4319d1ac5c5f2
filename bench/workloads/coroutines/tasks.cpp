#include <weft/weft.hpp>

#include <array>

#include "workload.hpp"

namespace workloads::tasks {
namespace {

using Sum = weft::Co<std::int64_t>;

/// Runs `body(0)` to `body(Count - 1)` as tasks, and adds up their results.
template <int Count, class Body>
Sum sum_of(Body body) {
  std::array<weft::Task<std::int64_t>, Count> tasks;
  for (int index = 0; index < Count; ++index) tasks[index] = weft::spawn(body(index));
  std::int64_t sum = 0;
  for (auto& task : tasks) {
    const auto result = co_await task.async_join();
    sum += result.value();
  }
  co_return sum;
}

Sum just(std::int64_t value) { co_return value; }

Sum spawn_batches(std::int64_t n) {
  std::int64_t sum = 0;
  for (std::int64_t batch = 0; batch < n / 1000; ++batch) sum += co_await sum_of<1000>(just);
  co_return sum;
}

Sum skynet(std::int64_t base, std::int64_t size) {
  if (size <= 1) return just(base);
  return sum_of<10>(
      [=](std::int64_t index) { return skynet(base + index * size / 10, size / 10); });
}

Sum yield_times(std::int64_t times) {
  std::int64_t yields = 0;
  for (; yields < times; ++yields) co_await weft::async_yield();
  co_return yields;
}

weft::Co<Measurement> timed(Sum work) {
  const Stopwatch stopwatch;
  const std::int64_t check = co_await std::move(work);
  co_return Measurement{stopwatch.seconds(), check};
}

const Workload spawn_workload("spawn", [](std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, timed(spawn_batches(n)));
});
const Workload skynet_workload("skynet", [](std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, timed(skynet(0, n)));
});
const Workload yield_workload("yield", [](std::int64_t n, std::size_t workers) {
  const auto one_task = [n](int) { return yield_times(n / 100); };
  return weft::run({.workers = workers}, timed(sum_of<100>(one_task)));
});

}  // namespace
}  // namespace workloads::tasks
