#pragma once

#include <weft/channels.hpp>

#include <vector>

#include "scheduler/setups.hpp"
#include "support/await_parked.hpp"

namespace weft::testing {

using Ints = std::vector<int>;

/// Runs `body` where tasks take turns in an exact order.
inline void run_in_order(const std::function<void()>& body) { Scheduler(one_thread()).run(body); }

inline Task<> start(std::function<void()> body) { return spawn(std::move(body)); }

/// Starts a task, and lets it run until it waits.
inline Task<> start_until_parked(std::function<void()> body) {
  Task<> task = start(std::move(body));
  yield_until_parked(task.id());
  return task;
}

inline void finish(Task<>& task) {
  if (const auto joined = task.join(); !joined) ADD_FAILURE() << joined.error().message();
}

inline void finish(std::vector<Task<>>& tasks) {
  for (auto& task : tasks) finish(task);
}

/// Runs `body(0)` to `body(count - 1)` at once: every third on a plain thread, the rest as fibers.
inline void run_mixed(const Config& config, int count, const std::function<void(int)>& body) {
  Scheduler scheduler(config);
  std::vector<std::jthread> threads;
  std::vector<Task<>> tasks;
  for (int index = 0; index < count; ++index) {
    const std::function<void()> one = [&body, index] { body(index); };
    if (index % 3 == 2) {
      threads.emplace_back(one);
    } else {
      tasks.push_back(scheduler.spawn(one));
    }
  }
  finish(tasks);
}

/// What a task is parked on.
inline WaitTarget target_of(const Task<>& task) { return look_at(task.id()).waits.at(0); }

inline Ints take_buffered(const Receiver<int>& receiver) {
  Ints items;
  while (const auto item = receiver.try_recv()) items.push_back(*item);
  return items;
}

/// The error of a result, or none. Unlike `error()`, it may be asked of a success.
std::error_code code_of(const auto& result) {
  if (result) return {};
  if constexpr (requires { result.error().code; }) {
    return result.error().code;
  } else {
    return result.error();
  }
}

}  // namespace weft::testing
