#include <clocale>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "arguments.hpp"
#include "commands.hpp"

int main(int count, char** words) {
  // A closed pipe then shows as EPIPE, and the command still exits with its own status.
  std::signal(SIGPIPE, SIG_IGN);
  // What agents send is UTF-8, whatever the user's locale.
  std::setlocale(LC_CTYPE, "C.UTF-8");
  // gRPC's own logs would only repeat our messages, and libdw must not wait on a symbol server.
  setenv("GRPC_VERBOSITY", "NONE", 0);
  unsetenv("DEBUGINFOD_URLS");

  const auto arguments = weft::inspect::parse_arguments(count, words);
  if (!arguments) return arguments.error();
  try {
    return weft::inspect::run_command(*arguments);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "weft-inspect: %s\n", error.what());
    return weft::inspect::exit_error;
  }
}
