#pragma once

#include <weft/core/clock.hpp>

#include <atomic>
#include <chrono>
#include <cstddef>

namespace weft::gc::detail {

/// Pauses are in real time, even under a manual clock.
inline TimePoint real_time() noexcept { return std::chrono::steady_clock::now(); }

/// When to stop: at a deadline, but not before some work is done, so that a slow or starved
/// collector still gets on. A unit of work is about what marking takes for one pointer.
/// Thread-safe.
class TimeSlice {
 public:
  /// One without end.
  TimeSlice() = default;
  TimeSlice(TimePoint deadline, std::size_t least_work) noexcept
      : deadline_(deadline), least_work_(least_work) {}

  void spend(std::size_t work) noexcept {
    if (deadline_ == never) return;
    const std::size_t done = done_.fetch_add(work, std::memory_order_relaxed) + work;
    if (done >= least_work_ && real_time() >= deadline_) {
      is_over_.store(true, std::memory_order_relaxed);
    }
  }

  bool has_end() const noexcept { return deadline_ != never; }
  bool is_over() const noexcept { return is_over_.load(std::memory_order_relaxed); }
  std::size_t least_work() const noexcept { return least_work_; }

 private:
  TimePoint deadline_ = never;
  std::size_t least_work_ = static_cast<std::size_t>(-1);
  std::atomic<std::size_t> done_{0};
  std::atomic<bool> is_over_{false};
};

}  // namespace weft::gc::detail
