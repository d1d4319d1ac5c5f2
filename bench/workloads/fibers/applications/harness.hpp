#pragma once

// How the application workloads start their fibers, and how they are timed.

#include <weft/weft.hpp>

#include <vector>

#include "workload.hpp"

namespace workloads::applications {

/// Runs `body(0)` to `body(count - 1)` as tasks, and adds up their results.
std::int64_t sum_of_tasks(std::int64_t count, const auto& body) {
  std::vector<weft::Task<std::int64_t>> tasks;
  tasks.reserve(static_cast<std::size_t>(count));
  for (std::int64_t index = 0; index < count; ++index) {
    tasks.push_back(weft::spawn([=] { return body(index); }));
  }
  std::int64_t sum = 0;
  for (auto& task : tasks) sum += task.join().value();
  return sum;
}

/// `Body(n)` gives the check.
template <auto Body, class Watch = Stopwatch>
Measurement timed(std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, [n] {
    const Watch watch;
    const std::int64_t check = Body(n);
    return Measurement{watch.seconds(), check};
  });
}

/// `Body(n)` gives the whole measurement.
template <auto Body>
Measurement self_timed(std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, [n] { return Body(n); });
}

}  // namespace workloads::applications
