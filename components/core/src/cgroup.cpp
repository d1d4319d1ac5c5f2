#include <weft/core/detail/cgroup.hpp>

#include <algorithm>
#include <fstream>
#include <sstream>
#include <vector>

namespace weft::detail {
namespace {

bool lists(const std::string& comma_separated, const std::string& word) {
  return (',' + comma_separated + ',').contains(',' + word + ',');
}

/// This process's group in the v1 hierarchy of `controller`, or for "" in the v2 hierarchy.
std::optional<std::string> own_group(const std::string& root, const std::string& controller) {
  std::ifstream groups(root + "/proc/self/cgroup");
  std::string number;
  std::string controllers;
  std::string path;
  while (std::getline(groups, number, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, path)) {
    if (lists(controllers, controller)) return path;
  }
  return std::nullopt;
}

/// The folders of this process's group and of those above it, in every hierarchy that applies.
std::vector<std::string> group_folders(const std::string& root, const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream fields(line);
    std::string skipped;
    std::string mounted_group;
    std::string mount_point;
    std::string type;
    std::string options;
    fields >> skipped >> skipped >> skipped >> mounted_group >> mount_point;
    while (fields >> skipped && skipped != "-") {
    }
    fields >> type >> skipped >> options;
    const bool unified = type == "cgroup2";
    if (!unified && (type != "cgroup" || !lists(options, controller))) continue;

    std::string path = own_group(root, unified ? "" : controller).value_or("");
    // A container often mounts its own group as the top.
    if (mounted_group != "/") {
      path = path.starts_with(mounted_group) ? path.substr(mounted_group.size()) : "";
    }
    const std::string top = root + mount_point;
    folders.push_back(top);
    for (; path.size() > 1 && path[0] == '/'; path.resize(path.rfind('/'))) {
      folders.push_back(top + path);
    }
  }
  return folders;
}

/// The file's number at `index`; nothing for "max", -1 or a missing file.
std::optional<std::uint64_t> read_limit(const std::string& path, int index = 0) {
  std::ifstream file(path);
  std::int64_t value = 0;
  for (int field = 0; field <= index; ++field) file >> value;
  if (!file || value <= 0) return std::nullopt;
  return value;
}

template <class T>
void tighten(std::optional<T>& limit, T candidate) {
  limit = std::min(limit.value_or(candidate), candidate);
}

}  // namespace

std::optional<double> cgroup_cpu_limit(const std::string& root) {
  std::optional<double> limit;
  const auto consider = [&](auto quota, auto period) {
    if (quota && period) tighten(limit, static_cast<double>(*quota) / static_cast<double>(*period));
  };
  for (const std::string& folder : group_folders(root, "cpu")) {
    consider(read_limit(folder + "/cpu.max"), read_limit(folder + "/cpu.max", 1));
    consider(read_limit(folder + "/cpu.cfs_quota_us"), read_limit(folder + "/cpu.cfs_period_us"));
  }
  return limit;
}

std::optional<std::uint64_t> cgroup_memory_limit(const std::string& root) {
  constexpr std::uint64_t v1_unlimited = std::uint64_t{1} << 62;
  std::optional<std::uint64_t> limit;
  for (const std::string& folder : group_folders(root, "memory")) {
    for (const char* file : {"/memory.max", "/memory.high", "/memory.limit_in_bytes"}) {
      const auto bytes = read_limit(folder + file);
      if (bytes && *bytes < v1_unlimited) tighten(limit, *bytes);
    }
  }
  return limit;
}

}  // namespace weft::detail
