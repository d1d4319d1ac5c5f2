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

namespace weft::gc::detail {

std::string name_of(const TypeInfo& type);

/// What one sweep found.
struct Survivors {
  struct OfType {
    const TypeInfo* type;
    std::uint64_t objects;
    std::uint64_t bytes;
  };

  void add(const TypeInfo& type, std::uint64_t count, std::uint64_t size);

  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
  std::uint64_t freed_bytes = 0;
  std::vector<OfType> by_type;  // a type may appear more than once
};

/// Counts durations in sixteen steps to each doubling, so a percentile is at most 7% too high.
class Histogram {
 public:
  void add(Duration time) noexcept;
  PausePercentiles percentiles() const noexcept;
  /// The same buckets every time: doublings from 16 microseconds to 17 seconds, then the rest.
  std::vector<PauseBucket> buckets() const;

 private:
  static constexpr std::size_t steps = 16;
  static Duration upper_bound(std::size_t index) noexcept;

  std::array<std::uint64_t, 60 * steps> counts_{};
  std::uint64_t total_ = 0;
  Duration longest_{};
};

/// The record of past collections. Thread-safe; its lock is never held for long.
class Statistics {
 public:
  void record(const CollectionRecord& collection, Survivors survivors);
  void fill(HeapSnapshot& out) const;
  std::vector<TypeCensus> census() const;
  std::uint64_t last_freed_bytes() const;

 private:
  mutable std::mutex mutex_;
  Survivors last_;
  std::uint64_t freed_bytes_ = 0;
  std::array<std::uint64_t, 4> by_cause_{};
  Duration total_pause_{};
  Histogram pause_;
  Histogram to_safepoint_;
  Histogram mark_;
  Histogram sweep_;
  std::deque<CollectionRecord> recent_;
};

}  // namespace weft::gc::detail
