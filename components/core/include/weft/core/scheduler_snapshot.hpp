#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/task_id.hpp>

#include <cstdint>
#include <vector>

namespace weft {

struct SchedulerCounters {
  std::uint64_t spawned = 0;
  std::uint64_t finished = 0;
  std::uint64_t joined = 0;
  std::uint64_t detached = 0;
  std::uint64_t cancelled = 0;  ///< Requests.
  std::uint64_t stolen = 0;     ///< Tasks taken from other workers.
  std::uint64_t runs = 0;       ///< Times that a task was started or resumed.
  std::uint64_t sleeps = 0;
};

struct WorkerSnapshot {
  std::uint32_t index = 0;
  /// The thread that it is on, as `TraceEvent::thread` names it.
  TaskId thread = 0;
  /// A spare worker.
  bool temporary = false;
  bool asleep = false;
  TaskId running = 0;
  /// How long `running` has kept the worker, to within about 10 ms.
  Duration running_for{};
  std::uint64_t queued = 0;
  SchedulerCounters counters{};
  /// The real time for which it has had tasks, whether they computed or blocked it.
  Duration busy_time{};
};

struct DelayBucket {
  Duration up_to{};
  std::uint64_t count = 0;  ///< Of delays in this bucket alone.
};

/// Read without stopping anything, so the figures may be a moment apart.
struct SchedulerSnapshot {
  std::uint64_t id = 0;
  std::vector<WorkerSnapshot> workers{};
  /// The sum over all workers, retired ones too, and calls from other threads.
  SchedulerCounters totals{};
  std::uint64_t global_queued = 0;
  std::uint64_t running_tasks = 0;
  std::uint64_t runnable_tasks = 0;
  std::uint64_t waiting_tasks = 0;
  /// Times that the monitor found a worker stuck in one task.
  std::uint64_t stalls = 0;
  /// The real time since the scheduler started.
  Duration age{};
  /// The delays from the wake of a task to its run, estimated from a sample. The limits double from
  /// 1 µs, and the last bucket also has whatever took longer.
  std::vector<DelayBucket> wake_delays{};
  Duration total_wake_delay{};
};

}  // namespace weft
