#include "discovery.hpp"

#include <weft/core/detail/settings.hpp>
#include <weft/inspector/detail/socket_path.hpp>

#include <algorithm>
#include <cstring>
#include <expected>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

namespace sockets = inspector::detail;

/// The words of one line of /proc/PID/status; none if the process cannot be seen.
std::vector<std::string> status_field(pid_t pid, const std::string& field) {
  std::ifstream status(fmt::format("/proc/{}/status", pid));
  for (std::string line; std::getline(status, line);) {
    if (!line.starts_with(field + ':')) continue;
    std::istringstream words(line.substr(field.size() + 1));
    return {std::istream_iterator<std::string>(words), {}};
  }
  return {};
}

bool is_in_state(pid_t pid, std::string_view letters) {
  const std::vector<std::string> state = status_field(pid, "State");
  return !state.empty() && letters.contains(state[0]);
}

/// Who listens there, as the kernel says, or the error number.
std::expected<pid_t, int> listener_of(const std::string& path) {
  const int descriptor = sockets::connect_to_socket(path);
  if (descriptor < 0) return std::unexpected(-descriptor);
  ucred peer{};
  socklen_t size = sizeof peer;
  getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, &peer, &size);
  close(descriptor);
  return peer.pid;
}

std::vector<std::string> entries_of(const std::string& directory) {
  std::vector<std::string> paths;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(directory, unreadable)) {
    paths.push_back(entry.path());
  }
  return paths;
}

std::vector<std::string> socket_directories() {
  if (const auto chosen = detail::text_setting(sockets::directory_variable)) return {*chosen};
  std::vector<std::string> directories =
      entries_of(std::filesystem::path(sockets::default_directory_prefix).parent_path());
  std::erase_if(directories, [](const std::string& path) {
    return !path.starts_with(sockets::default_directory_prefix) ||
           !detail::parse_count(path.substr(sockets::default_directory_prefix.size()));
  });
  return directories;
}

/// The second path reaches a program that has a /tmp of its own, as in a container.
std::vector<std::string> socket_paths_of(pid_t pid) {
  const std::vector<std::string> users = status_field(pid, "Uid");
  const std::vector<std::string> pids = status_field(pid, "NSpid");
  const auto user = users.size() > 1 ? static_cast<uid_t>(std::stoul(users[1])) : geteuid();
  const std::string directory = std::filesystem::absolute(
      detail::text_setting(sockets::directory_variable).value_or(sockets::default_directory(user)));
  return {sockets::socket_in(directory, pid),
          sockets::socket_in(fmt::format("/proc/{}/root{}", pid, directory),
                             pids.empty() ? pid : std::stoi(pids.back()))};
}

[[noreturn]] void fail_to_open(const std::string& path, int error) {
  if (error == EACCES || error == EPERM) {
    throw Failure(
        fmt::format("no permission to open {}; run as the program's user or as root", safe(path)));
  }
  throw Failure(fmt::format("no agent answers at {}: {}", safe(path), std::strerror(error)));
}

}  // namespace

// A tracer such as strace stops its process again and again, so one look is not enough.
bool is_stopped(pid_t pid) {
  constexpr int looks = 10;
  for (int look = 0; look < looks; ++look) {
    if (!is_in_state(pid, "Tt")) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

std::vector<LocalAgent> find_agents() {
  std::vector<LocalAgent> agents;
  for (const std::string& directory : socket_directories()) {
    for (const std::string& path : entries_of(directory)) {
      // Other programs' sockets may share the directory.
      const std::filesystem::path name(path);
      if (name.extension() != ".sock" || !detail::parse_count(name.stem().native())) continue;
      if (const auto pid = listener_of(path)) agents.push_back({*pid, path});
    }
  }
  std::ranges::sort(agents, {}, &LocalAgent::pid);
  return agents;
}

LocalAgent find_only_agent() {
  const std::vector<LocalAgent> agents = find_agents();
  if (agents.size() == 1) return agents[0];
  if (agents.empty()) {
    throw Failure(
        "no inspectable program was found; one needs weft::inspector::plugin(), and the "
        "same user and WEFT_INSPECT_DIR as this command");
  }
  std::string pids;
  for (const LocalAgent& agent : agents) {
    pids += ' ' + (agent.pid != 0 ? std::to_string(agent.pid) : safe(agent.socket_path));
  }
  throw Failure(fmt::format("{} programs are inspectable; name one of{}", agents.size(), pids));
}

LocalAgent find_agent_of(pid_t pid) {
  if (getpgid(pid) < 0 && errno == ESRCH) throw Failure(fmt::format("no such process: {}", pid));
  if (is_in_state(pid, "ZX")) throw Failure(fmt::format("process {} has exited", pid));
  const std::vector<std::string> paths = socket_paths_of(pid);
  for (const std::string& path : paths) {
    if (listener_of(path) == pid) return {pid, path};
  }
  const auto listener = listener_of(paths[0]);
  if (listener) {
    throw Failure(
        fmt::format("{} is served by process {}, not {}", safe(paths[0]), *listener, pid));
  }
  if (listener.error() != ENOENT && listener.error() != ECONNREFUSED) {
    fail_to_open(paths[0], listener.error());
  }
  throw Failure(
      fmt::format("process {} has no agent at {}; it needs weft::inspector::plugin(), and the same "
                  "WEFT_INSPECT_DIR as this command",
                  pid, safe(paths[0])));
}

LocalAgent find_agent_at(const std::string& socket_path) {
  const auto listener = listener_of(socket_path);
  if (std::error_code absent; !listener && std::filesystem::is_regular_file(socket_path, absent)) {
    throw Failure(safe(socket_path) + " is a file, not a socket; a dump needs --from");
  }
  if (!listener) fail_to_open(socket_path, listener.error());
  return {*listener, socket_path};
}

}  // namespace weft::inspect
