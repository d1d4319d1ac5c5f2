#include "task/reclaim.hpp"

#include <algorithm>

#include "memory/block_cache.hpp"
#include "platform/system.hpp"
#include "task/record_store.hpp"
#include "task/task_table.hpp"

namespace weft::detail {
namespace {

// Trimming malloc affects the whole program, so it is kept for large bursts, and to a small share
// of the time.
constexpr std::size_t records_in_a_burst = 32'768;
constexpr std::ptrdiff_t block_bytes_in_a_burst = 16 << 20;
constexpr int pause_per_malloc_trim = 20;

bool has_shed_records() noexcept { return record_store().shed() >= records_in_a_burst; }

bool has_burst_of_records() noexcept {
  return record_depot().size() * FreeBatch::full >= records_in_a_burst;
}

}  // namespace

Reclaimer& Reclaimer::instance() {
  // Never destroyed: handles may outlive main.
  static auto* const reclaimer = new Reclaimer;
  return *reclaimer;
}

void Reclaimer::end_period(TimePoint now) noexcept {
  const Locked held(mutex_);
  if (now < period_began_ + period / 2) return;
  period_began_ = now;
  record_depot().end_period();
  for (Depot& depot : block_depots()) depot.end_period();
  const std::ptrdiff_t most_in_period = take_peak_block_bytes();
  most_block_bytes_ = std::max(most_block_bytes_, most_in_period);
  block_bytes_shed_ = most_block_bytes_ - most_in_period;
}

bool Reclaimer::reclaim_some() noexcept {
  if (const FreeBatch batch = record_depot().take_unneeded(); batch.count > 0) {
    record_store().take_back(batch);
    return true;
  }
  return record_store().release_some() || free_unneeded_blocks();
}

bool Reclaimer::has_surplus() noexcept {
  const auto holds_any = [](Depot& depot) { return depot.size() > 0; };
  if (holds_any(record_depot()) || std::ranges::any_of(block_depots(), holds_any)) return true;
  const Locked held(mutex_);
  return has_shed_records() || most_block_bytes_ - block_bytes() >= block_bytes_in_a_burst;
}

bool Reclaimer::claim_malloc_trim() noexcept {
  const Locked held(mutex_);
  if (!has_shed_records() && block_bytes_shed_ < block_bytes_in_a_burst) return false;
  if (std::chrono::steady_clock::now() < next_malloc_trim_) return false;
  forget_shed();
  return true;
}

void Reclaimer::forget_shed() noexcept {
  record_store().forget_shed();
  (void)take_peak_block_bytes();
  most_block_bytes_ = block_bytes();
  block_bytes_shed_ = 0;
}

void Reclaimer::trim_malloc() noexcept {
  const TimePoint start = std::chrono::steady_clock::now();
  release_free_heap();
  const TimePoint end = std::chrono::steady_clock::now();
  const Locked held(mutex_);
  // No longer than an idle scheduler goes on looking, or the end of a burst could be missed.
  next_malloc_trim_ = end + std::min((end - start) * pause_per_malloc_trim, 2 * period);
}

void Reclaimer::reclaim_burst() noexcept {
  {
    const Locked held(mutex_);
    const std::ptrdiff_t most = std::max(most_block_bytes_, peak_block_bytes());
    const bool has_shed_blocks = most - block_bytes() >= block_bytes_in_a_burst;
    if (!has_shed_blocks && !has_shed_records() && !has_burst_of_records()) return;
  }
  record_depot().need_none();
  for (Depot& depot : block_depots()) depot.need_none();
  while (reclaim_some()) {
  }
  {
    const Locked held(mutex_);
    forget_shed();
  }
  trim_malloc();
}

void Reclaimer::note_frees_from_outside() noexcept {
  if (!has_burst_of_records()) return;
  Locked held(mutex_);
  ++calls_from_outside_;
  for (Parker* watcher : watchers_) watcher->unpark();
  if (!watchers_.empty()) return;
  held.unlock();
  reclaim_burst();
}

void Reclaimer::add_watcher(Parker& watcher) {
  const Locked held(mutex_);
  watchers_.push_back(&watcher);
}

void Reclaimer::remove_watcher(Parker& watcher) noexcept {
  const Locked held(mutex_);
  std::erase(watchers_, &watcher);
}

}  // namespace weft::detail
