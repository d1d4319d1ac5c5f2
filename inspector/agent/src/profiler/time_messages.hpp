#pragma once

// Core's figures of time and of root paths as messages.

#include <weft/inspector/v1/profiler.pb.h>
#include <weft/core/cpu_accounting.hpp>
#include <weft/core/heap_snapshot.hpp>

#include <vector>

namespace weft::inspector::detail {

/// `Stats.running` and `Stats.cpu`, from one walk over the tasks.
void add_running_and_cpu(v1::Stats& out, const std::vector<TaskId>& running);

void fill(v1::Load& out, const std::vector<weft::detail::LoadPoint>& history);
void fill(v1::RootPaths::Answer& out, const HeapPaths& found);

}  // namespace weft::inspector::detail
