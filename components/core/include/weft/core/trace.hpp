#pragma once

// Events for a timeline. While nobody records, a site costs one load.

#include <weft/core/clock.hpp>
#include <weft/core/task_id.hpp>

#include <atomic>
#include <cstdint>

namespace weft {

struct TraceEvent {
  enum class Kind : std::uint8_t {
    run_begin,    ///< `subject` is the task. It ends any run that is open on the thread.
    run_end,      ///< The thread runs no task.
    wake,         ///< `subject` is the task that this thread made runnable.
    pause_begin,  ///< This thread stops for a collection; `subject` is its number.
    pause_end,
  };

  Kind kind = Kind::run_begin;
  TaskId thread = 0;
  std::uint64_t subject = 0;
  TimePoint time{};  ///< In real time.
};

class TraceSink {
 public:
  /// Called on the thread of the event, by many at once. Must be quick, and must not wait.
  virtual void record(const TraceEvent& event) noexcept = 0;

 protected:
  ~TraceSink() = default;
};

/// Sends the process's events to `sink`. False if another sink has them. Thread-safe.
[[nodiscard]] bool start_tracing(TraceSink& sink) noexcept;
/// Undoes a successful `start_tracing`. The sink is not called after this returns. Thread-safe,
/// but not from the sink.
void stop_tracing() noexcept;

namespace detail {

/// The sink and the flight recorder, of which each may be there.
extern std::atomic<int> trace_readers;
void record_trace_event(TraceEvent::Kind kind, std::uint64_t subject) noexcept;

inline bool is_tracing() noexcept { return trace_readers.load(std::memory_order_relaxed) != 0; }

inline void trace(TraceEvent::Kind kind, std::uint64_t subject) noexcept {
  if (is_tracing()) [[unlikely]] {
    detail::record_trace_event(kind, subject);
  }
}

}  // namespace detail
}  // namespace weft
