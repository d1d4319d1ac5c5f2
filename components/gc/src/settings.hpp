#pragma once

#include <weft/core/clock.hpp>
#include <weft/gc/heap_options.hpp>

#include <cstddef>

namespace weft::gc::detail {

/// `HeapOptions` with everything decided.
struct Settings {
  /// Throws `std::invalid_argument`.
  explicit Settings(const HeapOptions& options);

  std::size_t limit;
  std::size_t growth_percent;
  std::size_t min_growth;
  std::size_t markers;
  std::size_t mark_stack;
  Duration stall_report_after;
  bool stress;
  bool verify;
  std::size_t nursery = 0;
  bool has_default_nursery = false;
  Duration step;
  Duration idle_after;
};

}  // namespace weft::gc::detail
