// Everything is built in the scratch arena, so half-read lists need no roots.

#include "reader.hpp"

#include <charconv>

namespace lisp {
namespace {

struct Reader {
  List read_all() {
    if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF")) {
      fail("this file is UTF-16; save it as UTF-8");
    }
    skip("\xEF\xBB\xBF");
    const List forms = read_items();
    if (!text.empty()) fail("this ) closes nothing");
    return forms;
  }

  /// Up to a `)` or the end.
  List read_items() {
    gc::Field<Pair> items;
    for (auto* tail = &items; skip_blanks() && text.front() != ')'; tail = &(*tail)->rest) {
      *tail = read_item();
    }
    return items;
  }

  List read_item() {
    check_stack();
    const List item = scratch.make<Pair>(Value(), nullptr, line);
    if (skip("(")) {
      item->first = read_items();
      if (!skip(")")) throw Unfinished(interpreter.locate(item->line, "this ( is never closed"));
    } else if (skip("'")) {
      if (!skip_blanks() || text.front() == ')') fail("nothing follows this '");
      const List quoted = read_item();
      item->first = scratch.make<Pair>(interpreter.intern("quote"), quoted, item->line);
    } else if (skip("\"")) {
      item->first = scratch.make_string(read_string());
    } else {
      item->first = parse_word(take_until(" \t\r\n();'\""));
    }
    return item;
  }

  std::string read_string() {
    const std::uint32_t first_line = line;
    for (std::string string;;) {
      string += take_until("\"\\\r\n");
      if (skip("\"")) return string;
      if (text.empty()) throw Unfinished(interpreter.locate(first_line, "this string never ends"));
      if (skip_line_end() || skip("\\n")) {
        string += '\n';
      } else if (skip("\\\"")) {
        string += '"';
      } else if (skip("\\\\")) {
        string += '\\';
      } else {
        fail("a backslash goes only before n, a quote or a backslash");
      }
    }
  }

  Value parse_word(std::string_view word) {
    if (word == "#t" || word == "#f") return word == "#t";
    Integer number = 0;
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
    if (end == word.data()) return interpreter.intern(word);
    if (error != std::errc() || end != word.data() + word.size()) {
      fail(std::string(word) + " is not a 64-bit integer");
    }
    return number;
  }

  /// False at the end.
  bool skip_blanks() {
    do {
      if (skip(";")) take_until("\r\n");
    } while (skip(" ") || skip("\t") || skip_line_end());
    return !text.empty();
  }

  bool skip_line_end() {
    const bool found = skip("\r\n") || skip("\n") || skip("\r");
    if (found) ++line;
    return found;
  }

  bool skip(std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    if (found) text.remove_prefix(prefix.size());
    return found;
  }

  std::string_view take_until(std::string_view delimiters) {
    const std::string_view taken = text.substr(0, text.find_first_of(delimiters));
    text.remove_prefix(taken.size());
    return taken;
  }

  [[noreturn]] void fail(std::string_view message) const {
    throw Error(interpreter.locate(line, message));
  }

  Interpreter& interpreter;
  gc::Scratch& scratch;
  std::string_view text;
  std::uint32_t line;
};

}  // namespace

List read(Interpreter& interpreter, gc::Scratch& scratch, std::string_view source,
          std::uint32_t first_line) {
  Reader reader{interpreter, scratch, source, first_line};
  try {
    return reader.read_all();
  } catch (const std::length_error& too_deep) {
    reader.fail(too_deep.what());
  }
}

}  // namespace lisp
