#pragma once

// Finding the agents on this machine.

#include <sys/types.h>

#include <string>
#include <vector>

namespace weft::inspect {

struct LocalAgent {
  /// 0 if it cannot be seen from here, as from another container.
  pid_t pid = 0;
  std::string socket_path;
};

/// The agents that are listening, stopped ones too, in order of PID.
std::vector<LocalAgent> find_agents();

/// Each throws a `Failure` that says which of many things is wrong.
LocalAgent find_only_agent();
LocalAgent find_agent_of(pid_t pid);
LocalAgent find_agent_at(const std::string& socket_path);

/// By a signal or a debugger, so that it would never answer.
bool is_stopped(pid_t pid);

}  // namespace weft::inspect
