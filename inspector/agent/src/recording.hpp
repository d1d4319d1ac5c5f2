#pragma once

// A bounded buffer of trace events. Each writer takes a slot of its own by raising `taken_`, and
// slots are read only after `stop_tracing`, which waits for every writer.

#include <weft/core/trace.hpp>

#include <algorithm>
#include <atomic>
#include <span>
#include <vector>

namespace weft::inspector::detail {

class Recording final : private TraceSink {
 public:
  explicit Recording(std::size_t capacity) : slots_(capacity) {}
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;
  ~Recording() { stop(); }

  /// False if somebody else is recording.
  [[nodiscard]] bool start();
  void stop() noexcept;

  // The rest is for after `stop`.

  void for_each(auto visit) const {
    for (const TraceEvent& event : open_runs_) visit(event);
    for (const TraceEvent& event : std::span(slots_).first(taken_ - dropped())) visit(event);
  }
  std::size_t dropped() const noexcept { return taken_ - std::min(taken_.load(), slots_.size()); }
  TimePoint complete_until() const noexcept { return dropped() > 0 ? slots_.back().time : ended_; }
  TimePoint began() const noexcept { return began_; }

 private:
  void record(const TraceEvent& event) noexcept override;

  std::vector<TraceEvent> slots_;
  std::atomic<std::size_t> taken_{0};
  /// What the workers were running at the start; a task that never yields has no other event.
  std::vector<TraceEvent> open_runs_;
  TimePoint began_{};
  TimePoint ended_{};
  bool active_ = false;
};

}  // namespace weft::inspector::detail
