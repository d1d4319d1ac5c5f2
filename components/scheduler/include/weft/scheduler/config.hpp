#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/task_snapshot.hpp>
#include <weft/scheduler/join_error.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft {

class ManualClock;
class Plugin;

enum class Mode : std::uint8_t {
  /// Workers and a monitor, each on a thread of its own.
  threaded,
  /// Starts no thread. Tasks run on the caller of `Scheduler::run` or `shutdown`, only during it.
  current_thread,
  /// `current_thread` for tests: tasks run in an order drawn from `Config::seed`, time is virtual
  /// and jumps when every task waits, and `run` throws `DeadlockError` if none can ever go on.
  deterministic,
};

/// A task that has kept its worker, and made no weft call, for `Config::stall_report_after`.
struct StallReport {
  TaskSnapshot task{};
  std::size_t worker = 0;
  Duration stalled_for{};
  /// Innermost first, as `parse(int) (./server+0x31a68)`; empty if the thread did not answer. A
  /// stripped file gives only the part in parentheses, which `addr2line` turns into a line.
  std::vector<std::string> backtrace{};

  /// All of it, safe to print.
  std::string message() const;
};

/// A setting left at zero or empty comes from the variable named, and then from the default.
struct Config {
  /// WEFT_WORKERS, up to 1024. Default: the CPUs that affinity and cgroup quotas allow.
  std::size_t workers = 0;
  std::vector<std::shared_ptr<Plugin>> plugins{};

  /// WEFT_STACK_SIZE, 32 KiB to 1 GiB. Default: 256 KiB, or 1 MiB under a sanitizer. Only pages
  /// that a task touches take memory.
  std::size_t stack_size = 0;
  /// WEFT_LOCAL_QUEUE_SIZE, 2 to 2^20, rounded up to a power of two: the tasks that a worker's
  /// queue has room for before it grows. Default: 1024.
  std::size_t local_queue_size = 0;
  /// WEFT_MAX_EXTRA_WORKERS, up to 1024: the most spare workers, for when all others are stuck.
  /// Set 0 if no more than `workers` tasks may ever run at once. Default: as many as are needed
  /// to stand in for blocked ones, and a few dozen that compute.
  std::optional<std::size_t> max_extra_workers{};
  /// WEFT_MAX_BLOCKING_THREADS, up to 65536, for `spawn_blocking`. Default: 256.
  std::size_t max_blocking_threads = 0;

  Mode mode = Mode::threaded;
  /// WEFT_SEED, for `Mode::deterministic`. Default: 0.
  std::optional<std::uint64_t> seed{};
  /// For tests: the clock that tasks see, instead of real time. On one thread it times the
  /// turns too.
  ManualClock* clock = nullptr;
  /// For tests: resume every task on another worker than it last ran on.
  bool always_migrate = false;

  /// WEFT_STALL_REPORT_AFTER. Default: 5 s; zero for no reports. The backtrace is taken with
  /// SIGURG, which cuts short a `sleep` or `poll` that the task is blocked in.
  std::optional<Duration> stall_report_after{};
  /// Called on the monitor's thread, once per stall; it should be quick. Default: standard error.
  std::function<void(const StallReport&)> on_stall{};
  /// Gets each exception that nobody can join: from a detached task, an `ensure` hook, or a scope's
  /// second failure. Called from any thread. Default: standard error.
  std::function<void(const JoinError&)> on_unhandled{};
};

}  // namespace weft
