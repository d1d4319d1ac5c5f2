#pragma once

#include <weft/core/result.hpp>
#include <weft/core/trace.hpp>

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace weft {

/// While one exists, the process keeps its latest trace events, at 16 bytes each, and forgets the
/// oldest. It works beside `start_tracing`. Thread-safe.
class [[nodiscard]] FlightRecorder {
 public:
  /// `memory` is 64 KiB to 4 GiB; if it is not given, WEFT_FLIGHT_RECORDER_MEMORY, or else 16 MiB.
  /// Recorders that overlap share the memory of the first. Throws `std::invalid_argument`.
  explicit FlightRecorder(std::optional<std::size_t> memory = {});
  FlightRecorder(const FlightRecorder&) = delete;
  FlightRecorder& operator=(const FlightRecorder&) = delete;
  ~FlightRecorder();

  /// Writes what it has of the `last` stretch of time, as trace-event JSON, and goes on recording.
  /// A new file gets mode 0600. It blocks the calling thread, so a task uses `spawn_blocking`.
  /// Errors: those of `open` and `write`.
  Result<void> save(const std::string& path, Duration last = Duration::max()) const;
};

namespace detail {

struct RecentTrace {
  /// In order of time. A run or a pause that was open at `began` begins then.
  std::vector<TraceEvent> events{};
  TimePoint began{};
  TimePoint ended{};
  /// Since the recorder started, for want of memory: each thread holds 4 KiB of it.
  std::uint64_t dropped = 0;
};

/// Nothing unless a `FlightRecorder` exists.
std::optional<RecentTrace> recent_trace(Duration last);

void record_in_flight(const TraceEvent& event) noexcept;

}  // namespace detail
}  // namespace weft
