#pragma once

// The screens. Each adds lines to a page, so that `top` can show them too.

#include <string>

#include "page.hpp"
#include "source.hpp"

namespace weft::inspect {

using Buckets = google::protobuf::RepeatedPtrField<v1::Heap::Bucket>;

/// `chain` is the task, with its stack, and then its living ancestors.
void add_task_details(Page& page, const Tasks& chain, const v1::Cpu& cpu, bool all_frames);

/// Whether a cycle or another hang is proven.
bool has_proof(const v1::DeadlockReport& report);
/// `1 deadlock, 2 likely hangs`; empty if there is neither sort.
std::string show_alarm(const v1::DeadlockReport& report);
void add_deadlocks(Page& page, const v1::DeadlockReport& report);
std::string deadlocks_as_dot(const v1::DeadlockReport& report);
void add_leaks(Page& page, const v1::LeakReport& report);

void add_memory(Page& page, const v1::Memory& memory);
/// Adds nothing unless a collection has been kept waiting.
void add_stuck_collection(Page& page, const v1::Heap& heap);

void add_root_paths(Page& page, const v1::RootPaths& found, const std::string& type);
/// A bar for each bucket that is not empty.
void add_histogram(Page& page, const char* title, const Buckets& buckets);

/// A line for each task that uses half of a CPU or more.
void add_hot_tasks(Page& page, const v1::Cpu& cpu);
/// The sums by name and spawn site. Unless `whole`, only the largest few.
void add_cpu_groups(Page& page, const v1::Cpu& cpu, bool whole);
/// The busiest tasks, and all the sums.
void add_cpu(Page& page, const v1::Cpu& cpu);
/// Lines for `add_task_details`.
void add_task_times(Page& page, const v1::Task& task, const v1::Cpu& cpu);

/// An earlier look, by which counters are shown as rates.
struct Baseline {
  v1::Stats stats;
  double age_seconds = 0;

  /// `1,234/s`
  std::string rate(double earlier, double now) const;
};

void add_workers(Page& page, const v1::Stats& stats, const Baseline* baseline);
/// With a baseline, those since then.
void add_wake_delays(Page& page, const v1::Stats& stats, const Baseline* baseline);
void add_metrics(Page& page, const v1::Stats& stats, const Baseline* baseline);

}  // namespace weft::inspect
