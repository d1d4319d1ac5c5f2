#include "settings.hpp"

#include <weft/core/detail/cgroup.hpp>
#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/settings.hpp>

#include <unistd.h>

#include <algorithm>

namespace weft::gc::detail {
namespace {

using weft::detail::resolve_bytes;
using weft::detail::resolve_count;
using weft::detail::resolve_duration;
using weft::detail::resolve_flag;

constexpr std::size_t least_limit = std::size_t{256} << 10;
constexpr std::size_t most_bytes = std::size_t{1} << 44;
constexpr std::size_t most_markers = 1024;

std::size_t default_limit() {
  static const std::size_t limit = [] {
    const auto physical = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) *
                          static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
    const auto memory = std::min(physical, weft::detail::cgroup_memory_limit().value_or(physical));
    return std::clamp<std::size_t>(memory / 4 * 3, least_limit, most_bytes);
  }();
  return limit;
}

Duration choose_stall_report_after(std::optional<Duration> given) {
  const Duration after =
      resolve_duration({"HeapOptions::stall_report_after", "WEFT_GC_STALL_REPORT_AFTER"}, given,
                       Duration::zero(), Duration::max())
          .value_or(std::chrono::seconds(2));
  if (after == Duration::zero()) return Duration::max();
  return std::max<Duration>(after, std::chrono::milliseconds(1));
}

}  // namespace

Settings::Settings(const HeapOptions& options)
    : limit(resolve_bytes({"HeapOptions::limit", "WEFT_GC_LIMIT"}, options.limit, least_limit,
                          most_bytes)
                .value_or(default_limit())),
      growth_percent(resolve_count({"HeapOptions::growth_percent", "WEFT_GC_GROWTH_PERCENT"},
                                   options.growth_percent, 1, 10000)
                         .value_or(100)),
      min_growth(resolve_bytes({"HeapOptions::min_growth", "WEFT_GC_MIN_GROWTH"},
                               options.min_growth, 1, most_bytes)
                     .value_or(std::size_t{8} << 20)),
      markers(resolve_count({"HeapOptions::markers", "WEFT_GC_MARKERS"}, options.markers, 1,
                            most_markers)
                  .value_or(weft::detail::available_cpus())),
      mark_stack(resolve_count({"HeapOptions::mark_stack", "WEFT_GC_MARK_STACK"},
                               options.mark_stack, 4, 1U << 24)
                     .value_or(32768)),
      stall_report_after(choose_stall_report_after(options.stall_report_after)),
      stress(resolve_flag("WEFT_GC_STRESS", options.stress).value_or(false)),
      verify(resolve_flag("WEFT_GC_VERIFY", options.verify).value_or(false)) {}

}  // namespace weft::gc::detail
