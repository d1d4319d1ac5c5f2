#pragma once

// The screens. Each adds lines to a page, so that `top` can show them too.

#include <string>

#include "page.hpp"
#include "source.hpp"

namespace weft::inspect {

/// `chain` is the task, with its stack, and then its living ancestors.
void add_task_details(Page& page, const Tasks& chain, bool all_frames);

void add_deadlocks(Page& page, const v1::DeadlockReport& report);
std::string deadlocks_as_dot(const v1::DeadlockReport& report);

void add_memory(Page& page, const v1::Memory& memory);
/// Adds nothing unless a collection has been kept waiting.
void add_stuck_collection(Page& page, const v1::Heap& heap);

/// An earlier look, by which counters are shown as rates.
struct Baseline {
  v1::Stats stats;
  double age_seconds = 0;

  /// `1,234/s`
  std::string rate(double earlier, double now) const;
};

void add_workers(Page& page, const v1::Stats& stats, const Baseline* baseline);
void add_metrics(Page& page, const v1::Stats& stats, const Baseline* baseline);

}  // namespace weft::inspect
