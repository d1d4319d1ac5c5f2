// A small Lisp on weft's public headers. docs/embedding.md is its guide.

#include <weft/inspector.hpp>

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <iostream>

#include "reader.hpp"

namespace {

/// Not inlined, since a caller that waits could keep another thread's `errno`.
[[gnu::noinline]] void print_line(const std::string& line) {
  const std::string text = line + '\n';  // one write, so that tasks' lines do not mix
  if (std::fwrite(text.data(), 1, text.size(), stdout) < text.size() || std::fflush(stdout) != 0) {
    throw std::system_error(errno, std::system_category(), "cannot print");
  }
}

void run_file(lisp::Interpreter& interpreter) {
  const auto source = weft::io::read_file(interpreter.file, std::size_t{64} << 20);
  if (!source && source.error() == weft::io::IoErrc::too_large) {
    throw std::length_error(interpreter.file + " is longer than 64 MiB");
  }
  if (!source) throw std::system_error(source.error(), "cannot read " + interpreter.file);
  interpreter.run(*source);
}

/// On a spare thread, so that tasks and collections go on while the user thinks.
bool read_line(const char* prompt, std::string& line) {
  auto reader = weft::spawn_blocking("prompt", [&] {
    if (isatty(STDIN_FILENO) != 0) std::cout << prompt << std::flush;
    return static_cast<bool>(std::getline(std::cin, line));
  });
  return reader.join().value_or(false);
}

void run_prompt(lisp::Interpreter& interpreter) {
  std::string source;
  std::uint32_t first_line = 1;
  for (std::string line; read_line(source.empty() ? "> " : "  ", line);) {
    source += line + '\n';
    try {
      const lisp::Held result = interpreter.run(source, first_line);
      std::string shown;
      lisp::append_text(shown, result->value);
      const weft::gc::BlockingRegion may_block;
      if (result->value != lisp::Value()) print_line(shown);
    } catch (const lisp::Unfinished&) {
      continue;
    } catch (const std::exception& error) {
      lisp::report(error.what());
    }
    first_line += static_cast<std::uint32_t>(std::ranges::count(source, '\n'));
    source.clear();
  }
  interpreter.run(source, first_line);  // reports what was left open
}

}  // namespace

int main(int argc, char** argv) {
  if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
    const bool was_asked =
        argv[1] == std::string_view("--help") || argv[1] == std::string_view("-h");
    (was_asked ? std::cout : std::cerr)
        << "Usage: weft-lisp [FILE]\nWithout a file it reads forms from standard input.\n";
    return was_asked ? 0 : 2;
  }
  try {
    lisp::Interpreter interpreter(argc == 2 ? argv[1] : "<prompt>", print_line);
    weft::Config config = interpreter.config();
    config.plugins.push_back(weft::inspector::plugin());
    weft::run(config, [&] { argc == 2 ? run_file(interpreter) : run_prompt(interpreter); });
  } catch (const std::exception& error) {
    lisp::report(error.what());
    return 1;
  }
}
