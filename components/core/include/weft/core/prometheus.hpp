#pragma once

#include <weft/core/cpu_accounting.hpp>
#include <weft/core/introspection.hpp>

#include <string>
#include <string_view>
#include <vector>

namespace weft {

/// The `Content-Type` under which to serve `prometheus_text`.
inline constexpr std::string_view prometheus_content_type =
    "text/plain; version=0.0.4; charset=utf-8";

/// The figures of every scheduler, heap and `IntrospectionSource` of the process, and those of a
/// `CpuAccounting` if there is one, in Prometheus's text format. Thread-safe, and a task may call
/// it; an `IntrospectionSource` must not.
std::string prometheus_text();

namespace detail {

/// A task that has kept its worker this long is called out.
inline constexpr Duration hogging_time = std::chrono::milliseconds(100);

/// All its text is printable.
struct ProcessFigures {
  std::vector<SchedulerSnapshot> schedulers{};
  /// At least those that have kept a worker for `hogging_time`.
  std::vector<TaskSnapshot> running{};
  std::vector<HeapSnapshot> heaps{};
  std::vector<CpuGroup> cpu_groups{};
  std::vector<Metric> metrics{};
};

std::string to_prometheus_text(const ProcessFigures& figures);

}  // namespace detail
}  // namespace weft
