#include <weft/core/detail/cpus.hpp>

#include <sched.h>

#include <array>
#include <thread>

namespace weft::detail {

std::size_t allowed_cpus() noexcept {
  std::array<cpu_set_t, 8> sets{};  // room for 8192 CPUs
  if (sched_getaffinity(0, sizeof sets, sets.data()) != 0) {
    return std::thread::hardware_concurrency();
  }
  return static_cast<std::size_t>(CPU_COUNT_S(sizeof sets, sets.data()));
}

}  // namespace weft::detail
