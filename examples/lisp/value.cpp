#include "value.hpp"

#include <weft/weft.hpp>

#include <ranges>

namespace lisp {
namespace {

struct Printer {
  void operator()(bool truth) const { out += truth ? "#t" : "#f"; }
  void operator()(Integer number) const { out += std::to_string(number); }
  void operator()(const Symbol* symbol) const { out += symbol->name; }
  void operator()(Text text) const { out += text->view(); }
  void operator()(gc::Ptr<Closure> closure) const { opaque(closure->name->name); }
  void operator()(const Builtin* builtin) const { opaque(builtin->name); }
  void operator()(gc::Ptr<Native> native) const { opaque(native->kind()); }
  void operator()(Environment /*environment*/) const { opaque("environment"); }

  void operator()(List list) const {
    out += '(';
    for (; list; list = list->rest) {
      append_text(out, list->first);
      if (list->rest) out += ' ';
    }
    out += ')';
  }

  void opaque(std::string_view name) const { out.append("#<").append(name).append(">"); }

  std::string& out;
};

}  // namespace

bool is_true(const Value& value) { return value != Value(false) && value != Value(); }

bool equal(const Value& left, const Value& right) {
  if (left == right) return true;
  if (left.index() != right.index()) return false;
  if (std::holds_alternative<Text>(left)) return as_text(left) == as_text(right);
  if (!std::holds_alternative<List>(left)) return false;
  check_stack();
  List one = as_list(left);
  List other = as_list(right);
  for (; one && other; one = one->rest, other = other->rest) {
    checked(weft::cooperate());  // sharing can make a small structure take for ever
    if (!equal(one->first, other->first)) return false;
  }
  return one == other;
}

std::size_t length(List list) {
  std::size_t count = 0;
  for (; list; list = list->rest) ++count;
  return count;
}

List make_list(gc::Scratch& scratch, Arguments items) {
  List list;
  for (const Value& item : std::views::reverse(items)) list = scratch.make<Pair>(item, list);
  return list;
}

void append_text(std::string& out, const Value& value) {
  check_stack();
  std::visit(Printer{out}, value);
  if (out.size() > std::size_t{16} << 20) throw std::length_error("text longer than 16 MiB");
}

std::string_view as_label(const Value& value) {
  const std::string_view label = as_text(value);
  if (label.size() > 256) throw std::length_error("a name may have at most 256 bytes");
  return label;
}

void check_stack() {
  // What is left must do for a builtin, a collection and unwinding.
  if (weft::stack_remaining() < std::size_t{96} << 10) {
    throw std::length_error("recursion or nesting is too deep for WEFT_STACK_SIZE");
  }
}

void throw_wrong_type(const char* wanted, const Value& found) {
  std::string shown;
  if (std::holds_alternative<Text>(found)) {
    shown = "a string";
  } else if (std::holds_alternative<List>(found) && is_true(found)) {
    shown = "a list";
  } else {
    append_text(shown, found);
  }
  throw std::invalid_argument(std::string("expected ") + wanted + ", not " + shown);
}

}  // namespace lisp
