#pragma once

#include <weft/weft.hpp>

#include <functional>
#include <map>

#include "value.hpp"

namespace lisp {

/// What all of a program's tasks share. It must outlive their scheduler.
class Interpreter {
 public:
  /// Gets each printed line, from any thread.
  using Output = std::function<void(const std::string& line)>;

  Interpreter(std::string source_name, Output printer, const gc::HeapOptions& options = {});

  /// For `weft::run`.
  weft::Config config();

  /// Reads all of `source` and evaluates it; the result is its last value. For one task at a time.
  /// Throws `Error`.
  Held run(std::string_view source, std::uint32_t first_line = 1);

  /// Only `run` and its reader may call it.
  const Symbol* intern(std::string_view name);
  std::string locate(std::uint32_t line, std::string_view message) const;

  const std::string file;
  const Output output;
  const Symbol anonymous{"lambda"};
  gc::Heap heap;
  gc::Globals<Value> globals{heap};

 private:
  std::map<std::string, Symbol, std::less<>> symbols_;
};

/// Writes an error that no Lisp code can catch to standard error.
void report(std::string_view message);

std::span<const Builtin> basic_builtins();
std::span<const Builtin> task_builtins();
std::span<const Builtin> channel_builtins();
std::span<const Builtin> weak_table_builtins();
std::span<const Builtin> server_builtins();

}  // namespace lisp
