#include <weft/core/detail/cgroup.hpp>
#include <weft/core/detail/cpus.hpp>

#include <algorithm>
#include <cmath>

namespace weft::detail {

std::size_t cpus_under_quota(std::size_t cpus, std::optional<double> quota) noexcept {
  if (quota && *quota < static_cast<double>(cpus)) {
    cpus = static_cast<std::size_t>(std::ceil(*quota));
  }
  return std::clamp<std::size_t>(cpus, 1, most_cpus);
}

std::size_t available_cpus() { return cpus_under_quota(allowed_cpus(), cgroup_cpu_limit()); }

}  // namespace weft::detail
