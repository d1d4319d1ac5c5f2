#pragma once

// Which tasks use the CPU. All of it is thread-safe.

#include <weft/core/task_snapshot.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

/// While one exists, a thread looks about 200 times a second at the threads that run tasks, and
/// charges their CPU time to the tasks that it finds there. It sleeps while they all do. The
/// figures start again after the last has been destroyed. The inspector's agent holds one.
class [[nodiscard]] CpuAccounting {
 public:
  /// Throws `std::system_error` if it cannot start the thread.
  CpuAccounting();
  CpuAccounting(const CpuAccounting&) = delete;
  CpuAccounting& operator=(const CpuAccounting&) = delete;
  ~CpuAccounting();
};

/// The tasks from one spawn site whose names differ only in their numbers.
struct CpuGroup {
  /// With `*` for each number. Past 1,000 groups, new names are merged as `(other names)`, and past
  /// 2,000, new sites too.
  std::string name{};
  SourceSite spawn_site{};
  Duration cpu_time{};
  /// The part of that which belongs to tasks that no longer exist.
  Duration cpu_time_of_ended{};
  /// As `TaskSnapshot::cpu_share`.
  double cpu_share = 0;
};

struct CpuSnapshot {
  /// How long the accounting has been on.
  Duration sampled_for{};
  /// What workers used between tasks: searching, polling, falling asleep.
  Duration outside_tasks{};
  /// Most CPU time first.
  std::vector<CpuGroup> groups{};
  /// Up to ten tasks, by their `TaskSnapshot::cpu_share`, largest first.
  std::vector<TaskId> busiest{};
};

/// Nothing unless a `CpuAccounting` exists.
std::optional<CpuSnapshot> snapshot_cpu();

namespace detail {

/// `connection 12` as `connection *`.
std::string without_numbers(std::string_view text);

/// Each permanent worker's `WorkerSnapshot::busy_time` at one moment.
struct LoadPoint {
  struct Worker {
    std::uint64_t scheduler = 0;
    std::uint32_t index = 0;
    Duration busy_time{};
  };

  TimePoint time{};
  std::vector<Worker> workers{};
};

/// Oldest first, up to now. Recent points are 250 ms apart unless all slept, and older ones more.
std::vector<LoadPoint> load_history();

}  // namespace detail
}  // namespace weft
