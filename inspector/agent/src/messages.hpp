#pragma once

// Core's plain structs as messages, within the limits that inspector.proto states.

#include <weft/inspector/v1/inspector.pb.h>
#include <weft/core/introspection.hpp>
#include <weft/core/trace.hpp>

#include <string>
#include <string_view>

namespace weft::inspector::detail {

/// Any bytes as printable UTF-8 of bounded length, which a proto3 string must be to parse.
std::string wire_text(std::string_view text);

inline double to_seconds(std::chrono::duration<double> span) { return span.count(); }
inline std::uint64_t to_nanoseconds(Duration span) {
  return static_cast<std::uint64_t>(std::chrono::nanoseconds(saturate(span)).count());
}

void fill(v1::Site& out, const SourceSite& site);
void fill(v1::Task& out, const TaskSnapshot& task);
void fill(v1::Scheduler& out, const SchedulerSnapshot& scheduler);
void fill(v1::Metric& out, const Metric& metric);
void fill(v1::Heap& out, const HeapSnapshot& heap);
void fill(v1::Trace::Event& out, const TraceEvent& event, std::uint64_t nanoseconds);

}  // namespace weft::inspector::detail
