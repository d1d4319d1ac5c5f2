#pragma once

#include <weft/core/clock.hpp>
#include <weft/core/task_id.hpp>
#include <weft/core/wait_target.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

struct SourceSite {
  std::string file{};
  std::uint32_t line = 0;

  bool operator==(const SourceSite&) const = default;
};

enum class TaskKind : std::uint8_t {
  fiber,
  coroutine,
  job,     ///< On a thread pool.
  thread,  ///< A plain thread that has used a weft primitive.
};

enum class TaskState : std::uint8_t {
  runnable,
  running,
  waiting,
  finished,  ///< And not joined yet.
};

std::string_view to_string(TaskKind kind) noexcept;
std::string_view to_string(TaskState state) noexcept;

/// One task at one moment. Different tasks are seen at different moments.
struct TaskSnapshot {
  TaskId id = 0;
  /// Who spawned it, who may have ended since; 0 for a thread.
  TaskId parent = 0;
  /// `SchedulerSnapshot::id`, or 0.
  std::uint64_t scheduler = 0;
  std::string name{};
  TaskKind kind = TaskKind::fiber;
  TaskState state = TaskState::runnable;
  /// The worker that runs it, or ran it last.
  std::optional<std::uint32_t> worker{};
  bool cancel_requested = false;
  SourceSite spawn_site{};

  // The rest is filled in only while it is waiting.

  /// One per arm. Any of them can end the wait.
  std::vector<WaitTarget> waits{};
  /// Equal in two snapshots only if the task stayed in the same wait throughout.
  std::uint32_t wait_sequence = 0;
  /// In real time, to within about 10 ms.
  Duration waited{};
  /// Whether time alone will end the wait.
  bool has_deadline = false;
  /// On request, a parked fiber's return addresses, innermost first.
  std::vector<std::uintptr_t> stack{};
  /// On request, a coroutine's `co_await`s, innermost first.
  std::vector<SourceSite> await_chain{};

  // These are sampled while a `CpuAccounting` exists, and are otherwise zero.

  /// In steps of about 5 ms. A plain thread's is exact, and needs no accounting.
  Duration cpu_time{};
  /// How much of one CPU it has used in the last second or two, from 0 to 1.
  double cpu_share = 0;
  /// While it is running: how long ago it last waited or yielded.
  Duration running_for{};
};

}  // namespace weft
