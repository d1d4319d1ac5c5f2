// Every WEFT_* variable, whichever component reads it, so that a misspelt one can be pointed out.

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "quantities.hpp"

extern "C" char** environ;

namespace weft::detail {
namespace {

constexpr std::string_view setting_prefix = "WEFT_";

constexpr auto setting_names = std::to_array<std::string_view>({
    "WEFT_FLIGHT_RECORDER",
    "WEFT_FLIGHT_RECORDER_MEMORY",
    "WEFT_GC_GROWTH_PERCENT",
    "WEFT_GC_IDLE_AFTER",
    "WEFT_GC_LIMIT",
    "WEFT_GC_MARKERS",
    "WEFT_GC_MARK_STACK",
    "WEFT_GC_MIN_GROWTH",
    "WEFT_GC_NURSERY",
    "WEFT_GC_STALL_REPORT_AFTER",
    "WEFT_GC_STEP",
    "WEFT_GC_STRESS",
    "WEFT_GC_VERIFY",
    "WEFT_INSPECT",
    "WEFT_INSPECT_CA",
    "WEFT_INSPECT_CERT",
    "WEFT_INSPECT_DIR",
    "WEFT_INSPECT_INSECURE_LOOPBACK",
    "WEFT_INSPECT_KEY",
    "WEFT_INSPECT_TCP",
    "WEFT_LOCAL_QUEUE_SIZE",
    "WEFT_MAX_BLOCKING_THREADS",
    "WEFT_MAX_EXTRA_WORKERS",
    "WEFT_REACTOR",
    "WEFT_SEED",
    "WEFT_STACK_SIZE",
    "WEFT_STALL_REPORT_AFTER",
    "WEFT_TIMER_RESOLUTION",
    "WEFT_WATCHDOG_ABORT_ON_HANG",
    "WEFT_WATCHDOG_THRESHOLD",
    "WEFT_WATCHDOG_TRACE",
    "WEFT_WORKERS",
});

bool is_read(std::string_view name) {
  const bool is_for_tests = name.starts_with("WEFT_TEST_") || name == "WEFT_MODEL_EFFORT";
  return is_for_tests || std::ranges::count(setting_names, name) > 0;
}

/// How many letters must be added, dropped or changed.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t at = 1; at < row.size(); ++at) {
      const std::size_t changed = diagonal + (letter == to[at - 1] ? 0 : 1);
      diagonal = std::exchange(row[at], std::min({changed, row[at] + 1, row[at - 1] + 1}));
    }
  }
  return row.back();
}

/// Empty unless a name is a few letters away, or has this one as a part or is a part of it.
std::string_view nearest_setting(std::string_view name) {
  const std::string typed = folded(name.substr(setting_prefix.size()));
  std::string_view nearest;
  std::size_t least = SIZE_MAX;
  for (const std::string_view candidate : setting_names) {
    const std::string known = folded(candidate.substr(setting_prefix.size()));
    const std::size_t distance = edit_distance(typed, known);
    const bool overlaps = typed.size() >= 4 && (typed.contains(known) || known.contains(typed));
    if (distance < least && (overlaps || distance <= 1 + known.size() / 4)) {
      nearest = candidate;
      least = distance;
    }
  }
  return nearest;
}

}  // namespace

std::vector<std::string> unknown_settings() {
  std::vector<std::string> complaints;
  for (char** entry = environ; entry && *entry; ++entry) {
    const std::string_view text = *entry;
    const std::string_view name = text.substr(0, text.find('='));
    if (folded(name.substr(0, setting_prefix.size())) != "weft_" || is_read(name)) continue;
    std::string complaint = printable(name) + " is not a setting, and is ignored";
    if (const std::string_view nearest = nearest_setting(name); !nearest.empty()) {
      complaint.append("; did you mean ").append(nearest) += '?';
    }
    complaints.push_back(std::move(complaint));
  }
  return complaints;
}

}  // namespace weft::detail
