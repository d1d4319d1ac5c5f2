#include "lanes.hpp"

#include <weft/core/detail/elastic_pool.hpp>

#include <array>

#include "process_wide.hpp"

namespace weft::reactor::detail {
namespace {

using weft::detail::ElasticPool;

auto service_threads(const char* name) {
  return [name](std::function<void()> body) {
    start_service_thread(name, std::move(body));
    return std::thread();
  };
}

struct LanePools {
  /// In the order of `Lane`.
  std::array<ElasticPool, 3> pools{
      ElasticPool({.max_threads = 32, .start_thread = service_threads("weft-files")}),
      // A lookup cannot be interrupted, so one that was given up on keeps its thread.
      ElasticPool({.max_threads = 256, .start_thread = service_threads("weft-names")}),
      // Linux takes the thread that started a child for its parent. If that retired, a child that
      // has set PR_SET_PDEATHSIG would be killed.
      ElasticPool({.max_threads = 4,
                   .start_thread = service_threads("weft-spawn"),
                   .idle_life = Duration::max()})};
};

}  // namespace

Result<void> run_in_pool(Lane lane, std::function<void()> work) {
  ElasticPool& pool = process_wide<LanePools>().pools[static_cast<std::size_t>(lane)];
  try {
    pool.reserve();
  } catch (const std::system_error& error) {
    return std::unexpected(error.code());
  }
  pool.submit(std::move(work));
  return {};
}

}  // namespace weft::reactor::detail
