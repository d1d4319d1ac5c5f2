#pragma once

// Values never change once another task can see them, so tasks share them without locks. What does
// change (counters, channels, futures, weak tables) is thread-safe by itself.
//
// The common types take a `FieldTracer`, so that young objects can be collected alone. A `Field`
// has a write barrier. A `Value` has none: whoever assigns to one in the heap announces that.

#include <weft/gc.hpp>

#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <variant>

namespace lisp {

namespace gc = weft::gc;

class Machine;
struct Binding;
struct Builtin;
struct Closure;
struct Pair;

enum class Form : std::uint8_t { call, quote, branch, cond, define, lambda, let, begin, all, any };

/// Interned by the interpreter, outside the heap.
struct Symbol {
  std::string name;
  Form form = Form::call;
};

/// A C++ object on the heap: a channel, a future, a counter, a weak table or a listener.
struct Native {
  virtual ~Native() = default;
  virtual const char* kind() const = 0;
};

using Integer = std::int64_t;
using List = gc::Ptr<Pair>;
using Text = gc::Ptr<gc::String>;
using Environment = gc::Ptr<Binding>;

/// A tracer looks inside a variant by itself. The default value is the empty list.
using Value = std::variant<List, bool, Integer, const Symbol*, Text, gc::Ptr<Closure>,
                           const Builtin*, gc::Ptr<Native>, Environment>;

struct Pair {
  Value first;
  gc::Field<Pair> rest{};
  std::uint32_t line = 0;  ///< Of `first`, if this is source code.

  void trace(gc::FieldTracer& visit) {
    visit(rest);
    visit.announced(first);
  }
};

struct Binding {
  const Symbol* name;
  Value value;
  gc::Field<Binding> outer;

  void assign(const Value& other) {
    value = other;
    gc::announce_write(&value);
  }

  void trace(gc::FieldTracer& visit) {
    visit(outer);
    visit.announced(value);
  }
};

struct Closure {
  const Symbol* name;
  gc::Field<Pair> parameters;
  gc::Field<Pair> body;
  gc::Field<Binding> environment;
  std::uint32_t line;

  void trace(gc::FieldTracer& visit) { visit(parameters, body, environment); }
};

using Arguments = std::span<const Value>;

/// Its arguments are rooted for it. It allocates in `machine.scratch()`, so it needs no roots.
struct Builtin {
  static constexpr std::size_t any_number = SIZE_MAX;

  const char* name;
  std::size_t least;
  std::size_t most;
  Value (*call)(Machine& machine, Arguments arguments);
};

/// Keeps a value alive outside any machine: in a lambda's captures, or a channel's buffer.
struct Box {
  Value value;

  void trace(gc::FieldTracer& visit) { visit.announced(value); }
};
using Held = gc::Root<Box>;

/// Its text starts with the file and line.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A cancellation or a timeout, which unwinds past `try`.
struct Interrupted : Error {
  Interrupted(const std::string& message, std::error_code cause) : Error(message), code(cause) {}
  std::error_code code;
};

/// The value of a wait. Its error becomes an exception, to which the machine adds the line.
template <class T>
T checked(weft::Result<T> result) {
  if (!result) throw std::system_error(result.error());
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

/// Everything but `#f` and the empty list.
bool is_true(const Value& value);
bool equal(const Value& left, const Value& right);
std::size_t length(List list);
List make_list(gc::Scratch& scratch, Arguments items);

/// Appends `value` as `print` shows it. Throws past 16 MiB.
void append_text(std::string& out, const Value& value);

/// Throws if the stack is nearly used up. Every recursive function calls it.
void check_stack();

[[noreturn]] void throw_wrong_type(const char* wanted, const Value& found);
[[noreturn]] inline void throw_overflow() { throw std::overflow_error("integer overflow"); }

template <class T>
T as(const Value& value, const char* wanted) {
  if (const T* held = std::get_if<T>(&value)) return *held;
  throw_wrong_type(wanted, value);
}

inline Integer as_integer(const Value& value) { return as<Integer>(value, "an integer"); }
inline List as_list(const Value& value) { return as<List>(value, "a list"); }
inline const Symbol* as_symbol(const Value& value) { return as<const Symbol*>(value, "a name"); }
inline std::string_view as_text(const Value& value) { return *as<Text>(value, "a string"); }
/// The name of a task or a channel. It is short because weft copies it, outside the heap's limit.
std::string_view as_label(const Value& value);

template <class T>
T* native_if(const Value& value) {
  const auto* native = std::get_if<gc::Ptr<Native>>(&value);
  return native ? dynamic_cast<T*>(native->get()) : nullptr;
}

template <class T>
T& as_native(const Value& value) {
  if (T* native = native_if<T>(value)) return *native;
  throw_wrong_type((std::string("a ") + T::name).c_str(), value);
}

}  // namespace lisp
