#include "interpreter.hpp"

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "machine.hpp"

namespace lisp {

Interpreter::Interpreter(std::string source_name, Output printer, const gc::HeapOptions& options)
    : file(std::move(source_name)), output(std::move(printer)), heap(options) {
  using enum Form;
  for (const auto& [name, form] : {std::pair{"quote", quote},
                                   {"if", branch},
                                   {"cond", cond},
                                   {"define", define},
                                   {"lambda", lambda},
                                   {"let", let},
                                   {"begin", begin},
                                   {"and", all},
                                   {"or", any}}) {
    symbols_[name] = {name, form};
  }
  for (const auto group : {basic_builtins(), task_builtins(), channel_builtins(),
                           weak_table_builtins(), server_builtins()}) {
    for (const Builtin& builtin : group) globals.set(builtin.name, &builtin);
  }
  globals.set("else", true);
}

weft::Config Interpreter::config() {
  // Lisp recursion is C++ recursion. Only the pages that a task touches take memory.
  const char* chosen = std::getenv("WEFT_STACK_SIZE");
  const bool is_set = chosen && chosen[std::strspn(chosen, " \t\r\n")] != '\0';
  const std::size_t stack_size = is_set ? 0 : std::size_t{2} << 20;
  return {.plugins = {heap.plugin()}, .stack_size = stack_size};
}

Held Interpreter::run(std::string_view source, std::uint32_t first_line) {
  return Machine(*this, first_line).run(source);
}

const Symbol* Interpreter::intern(std::string_view name) {
  const std::string key(name);
  return &symbols_.try_emplace(key, Symbol{key}).first->second;
}

std::string Interpreter::locate(std::uint32_t line, std::string_view message) const {
  std::string located = file + ":" + std::to_string(line) + ": ";
  for (const char byte : message) {
    // `what()` would end at a NUL.
    located += byte == '\0' ? "\uFFFD" : std::string_view(&byte, 1);
  }
  return located;
}

void report(std::string_view message) {
  const std::string line = weft::printable(message) + "\n";
  const gc::BlockingRegion may_block;
  std::fputs(line.c_str(), stderr);
}

}  // namespace lisp
