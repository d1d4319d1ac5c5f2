#pragma once

#include <weft/core/clock.hpp>

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <vector>

namespace weft::inspect {

inline constexpr int exit_deadlock = 1;
inline constexpr int exit_error = 2;

enum class Command : std::uint8_t {
  list,
  tasks,
  task,
  deadlocks,
  leaks,
  gc,
  stats,
  top,
  trace,
  dump,
  profile,
  report
};

/// What to look at, and how to reach it.
struct Target {
  /// A PID, a socket's path or HOST:PORT. Empty for the only program there is.
  std::string name;
  std::string dump_file;
  Duration timeout = std::chrono::seconds(10);
  std::string certificate_file;
  std::string key_file;
  std::string ca_file;

  bool is_dump() const { return !dump_file.empty(); }
};

struct TaskFilter {
  /// Any of them; all if empty.
  std::vector<std::string> states;
  std::string name_part;
  Duration waited{};

  bool operator==(const TaskFilter&) const = default;
};

struct Arguments {
  Command command = Command::list;
  Target target;
  bool json = false;

  TaskFilter filter;
  bool no_fold = false;
  std::uint64_t task = 0;
  bool all_frames = false;
  bool dot = false;
  Duration suspect_after = std::chrono::seconds(1);
  Duration max_pause = std::chrono::seconds(5);
  bool prometheus = false;
  Duration interval = std::chrono::seconds(1);
  Duration trace_for = std::chrono::seconds(2);
  std::uint32_t max_events = 1'000'000;
  std::string output_file;

  bool cpu_only = false;
  bool with_leaks = false;
  /// The type for `gc --why`; empty without it.
  std::string why;
  std::uint32_t most_paths = 5;
  bool recent = false;
  /// Zero for all that the flight recorder has.
  Duration recent_for{};
  std::string profile_kind = "cpu";
  /// Unset for the command's own default.
  std::optional<Duration> profile_for;
};

/// Or the status to exit with, once help or a complaint has been printed. Throws `Failure`.
std::expected<Arguments, int> parse_arguments(int count, char** words);

}  // namespace weft::inspect
