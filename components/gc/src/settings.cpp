#include "settings.hpp"

#include <weft/core/detail/cgroup.hpp>
#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/settings.hpp>

#include <unistd.h>

#include <algorithm>

#include "space/reservation.hpp"

namespace weft::gc::detail {
namespace {

using weft::detail::resolve_bytes;
using weft::detail::resolve_count;
using weft::detail::resolve_duration;
using weft::detail::resolve_flag;

constexpr std::size_t least_limit = std::size_t{256} << 10;
constexpr std::size_t most_bytes = std::size_t{1} << 44;

// The control group's files are read once. The rest takes a system call, and may change.
std::size_t default_limit() {
  static const std::uint64_t memory = [] {
    const auto physical = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) *
                          static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
    return std::min(physical, weft::detail::cgroup_memory_limit().value_or(physical));
  }();
  const std::uint64_t least =
      std::min<std::uint64_t>(memory, address_space_limit().value_or(memory));
  return std::clamp<std::size_t>(least / 4 * 3, least_limit, most_bytes);
}

std::size_t default_markers() {
  static const std::optional<double> quota = weft::detail::cgroup_cpu_limit();
  return weft::detail::cpus_under_quota(weft::detail::allowed_cpus(), quota);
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
                            weft::detail::most_cpus)
                  .value_or(default_markers())),
      mark_stack(resolve_count({"HeapOptions::mark_stack", "WEFT_GC_MARK_STACK"},
                               options.mark_stack, 4, 1U << 24)
                     .value_or(32768)),
      stall_report_after(choose_stall_report_after(options.stall_report_after)),
      stress(resolve_flag("WEFT_GC_STRESS", options.stress).value_or(false)),
      verify(resolve_flag("WEFT_GC_VERIFY", options.verify).value_or(false)),
      step(resolve_duration({"HeapOptions::step", "WEFT_GC_STEP"}, options.step, Duration::zero(),
                            std::chrono::hours(1))
               .value_or(std::chrono::milliseconds(2))),
      idle_after(resolve_duration({"HeapOptions::idle_after", "WEFT_GC_IDLE_AFTER"},
                                  options.idle_after, Duration::zero(), std::chrono::hours(24))
                     .value_or(std::chrono::seconds(1))) {
  constexpr const char* variable = "WEFT_GC_NURSERY";
  const std::optional<std::uint64_t> given =
      !options.nursery && weft::detail::is_turned_off(variable)
          ? 0
          : resolve_bytes({"HeapOptions::nursery", variable}, options.nursery, 0, most_bytes);
  has_default_nursery = !given;
  nursery = given.value_or(std::max<std::size_t>(markers, 4) * (std::size_t{2} << 20));
}

}  // namespace weft::gc::detail
