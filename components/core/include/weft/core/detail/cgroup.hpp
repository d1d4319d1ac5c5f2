#pragma once

// The tightest limit on this process's control group or any above it, in cgroup v1 or v2. Nothing
// if there is none, as on systems without cgroups. Tests pass a `root` that stands for "/".

#include <cstdint>
#include <optional>
#include <string>

namespace weft::detail {

/// In CPUs, perhaps fractional.
std::optional<double> cgroup_cpu_limit(const std::string& root = "");

/// In bytes.
std::optional<std::uint64_t> cgroup_memory_limit(const std::string& root = "");

}  // namespace weft::detail
