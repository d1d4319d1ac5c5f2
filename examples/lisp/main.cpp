// A small Lisp on weft's public headers. docs/embedding.md is its guide.

#include <weft/inspector.hpp>

#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "reader.hpp"

namespace {

void print_line(const std::string& line) { std::cout << line + '\n' << std::flush; }

void run_file(lisp::Interpreter& interpreter) {
  const auto source = weft::io::read_file(interpreter.file, std::size_t{64} << 20);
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
    std::cerr << "usage: weft-lisp [FILE]\nWithout a file it reads forms from standard input.\n";
    return 2;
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
