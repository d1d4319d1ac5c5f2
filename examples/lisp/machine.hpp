#pragma once

// The evaluator. Its rules for memory:
// - A value that is needed after a safepoint is on `stack_`, or reachable from it.
// - The reader and builtins allocate in `scratch_`, and a checkpoint moves their result to the heap
//   as they return. So the arena is empty whenever Lisp code is evaluated.
// - A builtin that calls back into Lisp does so on a new machine, which leaves its own arguments
//   and temporaries where they are.

#include "interpreter.hpp"

namespace lisp {

/// For one task at a time, on whichever worker.
class Machine {
 public:
  /// Errors are reported at `line` until it has evaluated something.
  explicit Machine(Interpreter& owner, std::uint32_t line) : interpreter(owner), line_(line) {}

  // Both throw `Error`. `source` starts at the machine's line, and the arguments may be in its
  // arena.
  Held run(std::string_view source);
  Held call(const Value& function, Arguments arguments = {});

  /// `call` for builtins. The arguments must not be in the arena.
  Held call_back(const Value& function, Arguments arguments = {}) const {
    return Machine(interpreter, line_).call(function, arguments);
  }

  /// `value` must be reachable from a root, and not in the arena.
  Held hold(const Value& value) const { return interpreter.heap.make<Box>(value); }
  /// Natives cannot move, so they skip the arena. Return the value before the next safepoint.
  template <class T, class... Args>
  Value make_native(Args&&... args) const {
    return gc::Ptr<Native>(interpreter.heap.make<T>(std::forward<Args>(args)...));
  }
  gc::Scratch& scratch() { return scratch_; }
  std::uint32_t line() const { return line_; }
  /// `message` with the file and the current line.
  std::string locate(std::string_view message) const { return interpreter.locate(line_, message); }

  Interpreter& interpreter;

 private:
  using Frame = gc::RootStack<Value>::Frame;

  /// The first item of `code`, in `environment`.
  struct Expression {
    List code;
    Environment environment;
  };
  /// A value, or what to evaluate instead: a tail call.
  using Step = std::variant<Value, Expression>;

  Held finish(const std::function<Step(Frame&)>& begin);
  Value evaluate(Expression expression);
  Step step(Frame& frame, Expression expression);
  Step special_form(Frame& frame, Form form, List operands, Environment environment);
  Step sequence(List body, Environment environment);
  Step define(Frame& frame, List operands, Environment environment);
  Step let(Frame& frame, List operands, Environment environment);
  Step apply(Frame& frame, std::size_t function_index);

  Value look_up(const Symbol* name, Environment environment) const;
  Environment bind(Frame& frame, const Symbol* name, Value value, Environment outer);
  Value make_closure(const Symbol* name, List parameters, List body, Environment environment);

  gc::RootStack<Value> stack_{interpreter.heap};
  gc::Scratch scratch_{interpreter.heap};
  std::uint32_t line_;
};

inline std::chrono::milliseconds as_milliseconds(const Value& value) {
  return std::chrono::milliseconds(as_integer(value));
}

}  // namespace lisp
