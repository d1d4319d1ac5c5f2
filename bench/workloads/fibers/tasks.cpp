#include <weft/weft.hpp>

#include <array>

#include "workload.hpp"

namespace workloads::tasks {
namespace {

/// Runs `body(0)` to `body(Count - 1)` as tasks, and adds up their results.
template <int Count>
std::int64_t sum_of(auto body) {
  std::array<weft::Task<std::int64_t>, Count> tasks;
  for (int index = 0; index < Count; ++index)
    tasks[index] = weft::spawn([=] { return body(index); });
  std::int64_t sum = 0;
  for (auto& task : tasks) sum += task.join().value();
  return sum;
}

std::int64_t spawn_batches(std::int64_t n) {
  std::int64_t sum = 0;
  for (std::int64_t batch = 0; batch < n / 1000; ++batch) {
    sum += sum_of<1000>([](std::int64_t index) { return index; });
  }
  return sum;
}

std::int64_t skynet(std::int64_t base, std::int64_t size) {
  if (size <= 1) return base;
  return sum_of<10>(
      [=](std::int64_t index) { return skynet(base + index * size / 10, size / 10); });
}

std::int64_t yield_in_turn(std::int64_t n) {
  return sum_of<100>([n](std::int64_t) {
    std::int64_t yields = 0;
    for (; yields < n / 100; ++yields) weft::yield();
    return yields;
  });
}

Measurement timed(std::size_t workers, auto body) {
  return weft::run({.workers = workers}, [&] {
    const Stopwatch stopwatch;
    const std::int64_t check = body();
    return Measurement{stopwatch.seconds(), check};
  });
}

const Workload spawn_workload("spawn", [](std::int64_t n, std::size_t workers) {
  return timed(workers, [=] { return spawn_batches(n); });
});
const Workload skynet_workload("skynet", [](std::int64_t n, std::size_t workers) {
  return timed(workers, [=] { return skynet(0, n); });
});
const Workload yield_workload("yield", [](std::int64_t n, std::size_t workers) {
  return timed(workers, [=] { return yield_in_turn(n); });
});

}  // namespace
}  // namespace workloads::tasks
