#pragma once

#include <weft/core/heap_snapshot.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "platform/locked.hpp"
#include "sweep/sweeper.hpp"

namespace weft::gc::detail {

/// Counts durations in sixteen steps to each doubling, so a percentile is at most 7% too high.
class Histogram {
 public:
  void add(Duration time) noexcept;
  PausePercentiles percentiles() const noexcept;
  DelaySummary summary() const noexcept { return {total_, sum_, percentiles()}; }
  /// The same buckets every time: doublings from 16 microseconds to 17 seconds, then the rest.
  std::vector<PauseBucket> buckets() const;

 private:
  static constexpr std::size_t steps = 16;
  static Duration upper_bound(std::size_t index) noexcept;

  std::array<std::uint64_t, 60 * steps> counts_{};
  std::uint64_t total_ = 0;
  Duration sum_{};
  Duration longest_{};
};

/// The record of past collections. Thread-safe; its lock is never held for long.
class Statistics {
 public:
  void record(const CollectionRecord& collection, Survivors survivors);
  void record_cleanup(Duration time) noexcept;
  void fill(HeapSnapshot& out) const;
  std::vector<TypeCensus> census() const;
  std::uint64_t last_freed_bytes() const;

 private:
  mutable std::mutex mutex_;
  Survivors last_ WEFT_GUARDED_BY(mutex_);
  std::uint64_t freed_bytes_ WEFT_GUARDED_BY(mutex_) = 0;
  std::array<std::uint64_t, 4> by_cause_ WEFT_GUARDED_BY(mutex_){};
  std::uint64_t incremental_cycles_ WEFT_GUARDED_BY(mutex_) = 0;
  std::uint64_t fallbacks_ WEFT_GUARDED_BY(mutex_) = 0;
  std::uint64_t idle_collections_ WEFT_GUARDED_BY(mutex_) = 0;
  std::array<Histogram, 3> by_kind_ WEFT_GUARDED_BY(mutex_);
  Histogram cleanup_ WEFT_GUARDED_BY(mutex_);
  Histogram pause_ WEFT_GUARDED_BY(mutex_);
  Histogram to_safepoint_ WEFT_GUARDED_BY(mutex_);
  Histogram mark_ WEFT_GUARDED_BY(mutex_);
  Histogram sweep_ WEFT_GUARDED_BY(mutex_);
  std::deque<CollectionRecord> recent_ WEFT_GUARDED_BY(mutex_);
};

}  // namespace weft::gc::detail
