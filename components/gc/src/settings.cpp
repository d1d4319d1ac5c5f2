#include "settings.hpp"

#include <weft/core/detail/cgroup.hpp>
#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/settings.hpp>

#include <unistd.h>

#include <algorithm>
#include <stdexcept>
#include <string>

namespace weft::gc::detail {
namespace {

using weft::detail::bytes_setting;
using weft::detail::count_setting;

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

struct SizeOption {
  const char* name;
  const char* variable;
  decltype(&count_setting) read;
  std::size_t least;
  std::size_t most;

  std::size_t choose(std::optional<std::size_t> given, std::size_t fallback) const {
    if (!given) return read(variable, least, most).value_or(fallback);
    if (*given >= least && *given <= most) return *given;
    throw std::invalid_argument(std::string("weft: HeapOptions::") + name + " is " +
                                std::to_string(*given) + "; it accepts " + std::to_string(least) +
                                " to " + std::to_string(most));
  }
};

Duration choose_stall_report_after(std::optional<Duration> given) {
  if (!given) {
    given = weft::detail::duration_setting("WEFT_GC_STALL_REPORT_AFTER", {}, Duration::max());
  }
  const Duration after = given.value_or(std::chrono::seconds(2));
  if (after < Duration::zero()) {
    throw std::invalid_argument("weft: HeapOptions::stall_report_after must not be negative");
  }
  if (after == Duration::zero()) return Duration::max();
  return std::max<Duration>(after, std::chrono::milliseconds(1));
}

bool choose_flag(std::optional<bool> given, const char* variable) {
  return given ? *given : weft::detail::flag_setting(variable).value_or(false);
}

}  // namespace

Settings::Settings(const HeapOptions& options)
    : limit(SizeOption{"limit", "WEFT_GC_LIMIT", bytes_setting, least_limit, most_bytes}.choose(
          options.limit, default_limit())),
      growth_percent(
          SizeOption{"growth_percent", "WEFT_GC_GROWTH_PERCENT", count_setting, 1, 10000}.choose(
              options.growth_percent, 100)),
      min_growth(
          SizeOption{"min_growth", "WEFT_GC_MIN_GROWTH", bytes_setting, 1, most_bytes}.choose(
              options.min_growth, std::size_t{8} << 20)),
      markers(SizeOption{"markers", "WEFT_GC_MARKERS", count_setting, 1, most_markers}.choose(
          options.markers, weft::detail::available_cpus())),
      mark_stack(SizeOption{"mark_stack", "WEFT_GC_MARK_STACK", count_setting, 4, 1U << 24}.choose(
          options.mark_stack, 32768)),
      stall_report_after(choose_stall_report_after(options.stall_report_after)),
      stress(choose_flag(options.stress, "WEFT_GC_STRESS")),
      verify(choose_flag(options.verify, "WEFT_GC_VERIFY")) {}

}  // namespace weft::gc::detail
