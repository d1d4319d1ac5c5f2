#include <fcntl.h>
#include <unistd.h>

#include <clocale>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ios>

#include "arguments.hpp"
#include "commands.hpp"
#include "text.hpp"

namespace {

/// Or gRPC would get the number of a closed stream, and our output with it. Writes to these fail.
void fill_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

}  // namespace

int main(int count, char** words) {
  fill_closed_streams();
  // A closed pipe or a limit on file size then fails the write, and the command can tidy up.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Through stdio, std::cin would take an error for the end of the input.
  std::ios::sync_with_stdio(false);
  // What agents send is UTF-8, whatever the user's locale.
  std::setlocale(LC_CTYPE, "C.UTF-8");
  // gRPC's own logs would only repeat our messages, and libdw must not wait on a symbol server.
  setenv("GRPC_VERBOSITY", "NONE", 0);
  unsetenv("DEBUGINFOD_URLS");

  try {
    const auto arguments = weft::inspect::parse_arguments(count, words);
    return arguments ? weft::inspect::run_command(*arguments) : arguments.error();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "weft-inspect: %s\n", weft::inspect::safe(error.what()).c_str());
    return weft::inspect::exit_error;
  }
}
