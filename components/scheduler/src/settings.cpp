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

constexpr std::size_t default_stack_size = WEFT_ASAN || WEFT_TSAN ? 1 << 20 : 256 << 10;

std::optional<std::uint64_t> unless_zero(std::size_t configured) {
  return configured == 0 ? std::nullopt : std::optional<std::uint64_t>(configured);
}

}  // namespace

Config resolve_settings(Config config) {
  if (std::ranges::count(config.plugins, nullptr) > 0) {
    throw std::invalid_argument("weft: Config::plugins holds a null pointer");
  }
  if (config.mode == Mode::threaded) {
    const auto workers = resolve_count({"Config::workers", "WEFT_WORKERS"},
                                       unless_zero(config.workers), 1, most_cpus);
    config.workers = workers ? *workers : available_cpus();
    config.max_extra_workers =
        resolve_count({"Config::max_extra_workers", "WEFT_MAX_EXTRA_WORKERS"},
                      config.max_extra_workers, 0, most_spare_workers);
  } else {
    check_range("Config::workers, in a mode that uses one thread,", config.workers, 0, 1);
    config.workers = 1;
    config.max_extra_workers = 0;
  }
  config.always_migrate = config.always_migrate && config.workers > 1;
  config.stack_size = resolve_bytes({"Config::stack_size", "WEFT_STACK_SIZE"},
                                    unless_zero(config.stack_size), smallest_stack, largest_stack)
                          .value_or(default_stack_size);
  config.local_queue_size =
      std::bit_ceil(resolve_count({"Config::local_queue_size", "WEFT_LOCAL_QUEUE_SIZE"},
                                  unless_zero(config.local_queue_size), 2, 1 << 20)
                        .value_or(1024));
  config.max_blocking_threads =
      resolve_count({"Config::max_blocking_threads", "WEFT_MAX_BLOCKING_THREADS"},
                    unless_zero(config.max_blocking_threads), 1, most_pool_threads)
          .value_or(256);
  config.seed = resolve_count({"Config::seed", "WEFT_SEED"}, config.seed, 0,
                              std::numeric_limits<std::uint64_t>::max())
                    .value_or(0);
  config.stall_report_after =
      resolve_duration({"Config::stall_report_after", "WEFT_STALL_REPORT_AFTER"},
                       config.stall_report_after, Duration::zero(), Duration::max())
          .value_or(std::chrono::seconds(5));
  return config;
}

}  // namespace weft::detail
