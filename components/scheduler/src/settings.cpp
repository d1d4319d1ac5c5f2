#include "settings.hpp"

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <bit>
#include <limits>
#include <optional>
#include <stdexcept>

#include "queue/queues.hpp"
#include "stack/stack_pool.hpp"

namespace weft::detail {
namespace {

constexpr std::size_t most_workers = 1024;
constexpr std::size_t default_stack_size = WEFT_ASAN || WEFT_TSAN ? 1 << 20 : 256 << 10;

struct Limited {
  const char* field;
  const char* variable;
  std::size_t least;
  std::size_t most;
  decltype(&count_setting) read = count_setting;

  std::optional<std::size_t> given(std::optional<std::size_t> configured) const {
    if (!configured) return read(variable, least, most);
    check_range(field, *configured, least, most);
    return configured;
  }

  std::optional<std::size_t> unless_zero(std::size_t configured) const {
    return given(configured == 0 ? std::nullopt : std::optional(configured));
  }
};

}  // namespace

void check_range(const char* what, std::size_t value, std::size_t least, std::size_t most) {
  if (value >= least && value <= most) return;
  throw std::invalid_argument("weft: " + std::string(what) + " is " + std::to_string(value) +
                              "; it accepts " + std::to_string(least) + " to " +
                              std::to_string(most));
}

Config resolve_settings(Config config) {
  if (std::ranges::count(config.plugins, nullptr) > 0) {
    throw std::invalid_argument("weft: Config::plugins holds a null pointer");
  }
  if (config.mode == Mode::threaded) {
    const auto workers =
        Limited{"Config::workers", "WEFT_WORKERS", 1, most_workers}.unless_zero(config.workers);
    config.workers = workers ? *workers : available_cpus();
    config.max_extra_workers =
        Limited{"Config::max_extra_workers", "WEFT_MAX_EXTRA_WORKERS", 0, most_spare_workers}.given(
            config.max_extra_workers);
  } else {
    check_range("Config::workers, in a mode that uses one thread,", config.workers, 0, 1);
    config.workers = 1;
    config.max_extra_workers = 0;
  }
  config.always_migrate = config.always_migrate && config.workers > 1;
  config.stack_size =
      Limited{"Config::stack_size", "WEFT_STACK_SIZE", smallest_stack, largest_stack, bytes_setting}
          .unless_zero(config.stack_size)
          .value_or(default_stack_size);
  config.local_queue_size =
      std::bit_ceil(Limited{"Config::local_queue_size", "WEFT_LOCAL_QUEUE_SIZE", 2, 1 << 20}
                        .unless_zero(config.local_queue_size)
                        .value_or(1024));
  config.max_blocking_threads =
      Limited{"Config::max_blocking_threads", "WEFT_MAX_BLOCKING_THREADS", 1, most_pool_threads}
          .unless_zero(config.max_blocking_threads)
          .value_or(256);
  if (!config.seed) {
    config.seed =
        count_setting("WEFT_SEED", 0, std::numeric_limits<std::uint64_t>::max()).value_or(0);
  }
  if (!config.stall_report_after) {
    config.stall_report_after =
        duration_setting("WEFT_STALL_REPORT_AFTER", Duration::zero(), Duration::max())
            .value_or(std::chrono::seconds(5));
  }
  if (*config.stall_report_after < Duration::zero()) {
    throw std::invalid_argument("weft: Config::stall_report_after must not be negative");
  }
  return config;
}

}  // namespace weft::detail
