#include "recording.hpp"

#include <weft/core/introspection.hpp>

#include <utility>

namespace weft::inspector::detail {

bool Recording::start() {
  began_ = std::chrono::steady_clock::now();
  active_ = start_tracing(*this);
  if (!active_) return false;
  for (const SchedulerSnapshot& scheduler : snapshot_schedulers()) {
    for (const WorkerSnapshot& worker : scheduler.workers) {
      // A younger run may have begun after the recording did, and then has its own event.
      if (worker.running == 0 || worker.running_for < std::chrono::steady_clock::now() - began_) {
        continue;
      }
      open_runs_.push_back({TraceEvent::Kind::run_begin, worker.thread, worker.running, began_});
    }
  }
  return true;
}

void Recording::stop() noexcept {
  if (!std::exchange(active_, false)) return;
  stop_tracing();
  ended_ = std::chrono::steady_clock::now();
}

void Recording::record(const TraceEvent& event) noexcept {
  const std::size_t slot = taken_.fetch_add(1, std::memory_order_relaxed);
  if (slot < slots_.size()) slots_[slot] = event;
}

}  // namespace weft::inspector::detail
