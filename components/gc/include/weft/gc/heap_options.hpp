#pragma once

#include <weft/core/clock.hpp>

#include <cstddef>
#include <optional>

namespace weft::gc {

/// What is left unset comes from the variable named beside it, and then from the default.
struct HeapOptions {
  /// WEFT_GC_LIMIT: the most bytes that objects and declared external memory may take. At least
  /// 256 KiB. By default three quarters of the least of physical memory, the cgroup's limit
  /// and the limit on address space.
  std::optional<std::size_t> limit{};
  /// WEFT_GC_GROWTH_PERCENT: collect after allocating this share of the live size. By default 100.
  std::optional<std::size_t> growth_percent{};
  /// WEFT_GC_MIN_GROWTH: but not before allocating this many bytes. By default 8 MiB.
  std::optional<std::size_t> min_growth{};
  /// WEFT_GC_MARKERS: the most threads that work on one collection. By default one for each CPU
  /// that affinity and cgroup quotas allow.
  std::optional<std::size_t> markers{};
  /// WEFT_GC_MARK_STACK: how many pointers each marker can hold pending. By default 32,768.
  std::optional<std::size_t> mark_stack{};
  /// WEFT_GC_STALL_REPORT_AFTER: a collection that has waited this long for threads to stop names
  /// them on standard error. By default 2 s; zero for no reports.
  std::optional<Duration> stall_report_after{};
  /// WEFT_GC_STRESS: collect at every allocation, and put off reusing what is freed.
  std::optional<bool> stress{};
  /// WEFT_GC_VERIFY: check each collection against a simple serial traversal, and abort, naming the
  /// holder's type, at a pointer to a freed object, to another heap or from the heap to a
  /// `Scratch`, and at a write that had no barrier. Name types that hide references from `trace`.
  std::optional<bool> verify{};
  /// WEFT_GC_NURSERY: once a type has opted in to the barrier, collect young objects after
  /// allocating this many bytes. By default 8 MiB, or 2 MiB for each marker; zero for never.
  std::optional<std::size_t> nursery{};
  /// WEFT_GC_STEP: how long a pause goes on with the old objects. By default 2 ms.
  std::optional<Duration> step{};
  /// WEFT_GC_IDLE_AFTER: collect a heap of over 32 MiB once the program has hardly allocated for
  /// this long, and then at doubling intervals. By default 1 s; zero for never.
  std::optional<Duration> idle_after{};
};

}  // namespace weft::gc
