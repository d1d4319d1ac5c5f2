#pragma once

// How the application workloads start their coroutines, and how they are timed.

#include <weft/weft.hpp>

#include <type_traits>
#include <vector>

#include "workload.hpp"

namespace workloads::applications {

using Sum = weft::Co<std::int64_t>;

/// Runs `body(0)` to `body(count - 1)` as tasks, and adds up their results. `body` must capture
/// only references and plain values: g++ 12 copies temporaries inside a `co_await` bitwise.
template <class Body>
Sum sum_of_tasks(std::int64_t count, Body body) {
  static_assert(std::is_trivially_copyable_v<Body>);
  std::vector<weft::Task<std::int64_t>> tasks;
  tasks.reserve(static_cast<std::size_t>(count));
  for (std::int64_t index = 0; index < count; ++index) tasks.push_back(weft::spawn(body(index)));
  std::int64_t sum = 0;
  for (auto& task : tasks) {
    const auto result = co_await task.async_join();
    sum += result.value();
  }
  co_return sum;
}

template <class Watch>
weft::Co<Measurement> measure(Sum work) {
  const Watch watch;
  const std::int64_t check = co_await std::move(work);
  co_return Measurement{watch.seconds(), check};
}

/// `Body(n)` gives the check.
template <auto Body, class Watch = Stopwatch>
Measurement timed(std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, measure<Watch>(Body(n)));
}

/// `Body(n)` gives the whole measurement.
template <auto Body>
Measurement self_timed(std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, Body(n));
}

}  // namespace workloads::applications
