#include "cleanup.hpp"

#include "threads/this_thread.hpp"

namespace weft::gc::detail {

void Cleanup::keep_spare(std::size_t bytes) noexcept {
  spare_.store(bytes, std::memory_order_relaxed);
  may_have_too_much_.store(true, std::memory_order_relaxed);
}

void Cleanup::hurry() noexcept {
  storage_.alerts.fetch_or(cleanup_alert, std::memory_order_relaxed);
}

void Cleanup::trim(TimeSlice& slice) noexcept {
  constexpr std::size_t work_per_call = 8;
  const std::size_t kept = spare_.load(std::memory_order_relaxed);
  while (!slice.is_over()) {
    threads_.safepoint();
    const NoPause no_pause(threads_);
    if (!storage_.large_store.trim_some(kept) && !storage_.chunks.trim_some(kept)) {
      // Destructors that are still to run will free more.
      if (!storage_.budget.has_doomed()) may_have_too_much_.store(false, std::memory_order_relaxed);
      return;
    }
    slice.spend(work_per_call);
  }
}

void Cleanup::run_portion() noexcept {
  constexpr std::chrono::microseconds portion(500);
  constexpr std::chrono::microseconds worth_counting(20);
  constexpr std::size_t least_destructors = 8;
  const auto is_hurried = [this] {
    return (storage_.alerts.load(std::memory_order_relaxed) & cleanup_alert) != 0;
  };
  const bool has_queue = finalizers_.has_queue();
  if (!has_queue && !may_have_too_much_.load(std::memory_order_relaxed) && !is_hurried()) return;
  const TimePoint began = real_time();
  TimeSlice slice(began + portion, least_destructors);
  const bool may_run = finalizers_.run(slice);
  if (may_have_too_much_.load(std::memory_order_relaxed)) trim(slice);

  if (!slice.is_over()) {
    if (is_hurried()) storage_.alerts.fetch_and(~cleanup_alert, std::memory_order_relaxed);
  } else if (storage_.budget.external() != 0) {
    hurry();  // memory outside the heap does not bring allocations here
  }
  const Duration time = real_time() - began;
  if (may_run && (has_queue || time >= worth_counting)) statistics_.record_cleanup(time);
}

void Cleanup::run_all() noexcept {
  TimeSlice endless;
  finalizers_.run(endless);
  run_without_destructors();
}

void Cleanup::run_without_destructors() noexcept {
  TimeSlice endless;
  finalizers_.free_plain(endless);
  storage_.large_store.note_surplus();
  trim(endless);
  storage_.large_store.trim_malloc_if_worthwhile();
}

}  // namespace weft::gc::detail
