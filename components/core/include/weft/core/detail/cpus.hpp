#pragma once

#include <cstddef>
#include <optional>

namespace weft::detail {

/// The limit of every setting that counts threads which compute.
inline constexpr std::size_t most_cpus = 1024;

/// The CPUs that affinity and cgroup quotas allow: 1 to `most_cpus`.
std::size_t available_cpus();

/// The CPUs that the process may run on, before quotas.
std::size_t allowed_cpus() noexcept;
/// A fraction of a CPU counts as one.
std::size_t cpus_under_quota(std::size_t cpus, std::optional<double> quota) noexcept;

}  // namespace weft::detail
