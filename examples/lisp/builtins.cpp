// Numbers, lists, text, errors and the heap.

#include "machine.hpp"

namespace lisp {
namespace {

constexpr std::size_t any_number = Builtin::any_number;

/// `operate` stores its result, and returns true on overflow.
Value fold(Integer result, Arguments numbers, bool (*operate)(Integer, Integer, Integer*)) {
  for (const Value& number : numbers) {
    if (operate(result, as_integer(number), &result)) throw_overflow();
  }
  return result;
}

Value add(Machine& /*machine*/, Arguments numbers) {
  return fold(0, numbers, [](auto a, auto b, auto* c) { return __builtin_add_overflow(a, b, c); });
}

Value multiply(Machine& /*machine*/, Arguments numbers) {
  return fold(1, numbers, [](auto a, auto b, auto* c) { return __builtin_mul_overflow(a, b, c); });
}

Value subtract(Machine& /*machine*/, Arguments numbers) {
  const bool negates = numbers.size() == 1;
  return fold(negates ? 0 : as_integer(numbers[0]), numbers.subspan(negates ? 0 : 1),
              [](auto a, auto b, auto* c) { return __builtin_sub_overflow(a, b, c); });
}

Integer as_divisor(const Value& value) {
  if (const Integer divisor = as_integer(value)) return divisor;
  throw std::domain_error("division by zero");
}

// The processor traps when it divides the lowest integer by -1, so these two never ask it to.
Value divide(Machine& machine, Arguments numbers) {
  const Integer divisor = as_divisor(numbers[1]);
  return divisor == -1 ? subtract(machine, numbers.first(1)) : as_integer(numbers[0]) / divisor;
}

Value remainder(Machine& /*machine*/, Arguments numbers) {
  const Integer divisor = as_divisor(numbers[1]);
  return as_integer(numbers[0]) % (divisor == -1 ? 1 : divisor);
}

const Pair& as_pair(const Value& value) {
  if (const List list = as_list(value)) return *list;
  throw_wrong_type("a list with items", value);
}

std::string join_text(Arguments values, std::string_view separator) {
  std::string text;
  for (const Value& value : values) {
    if (&value != values.data()) text += separator;
    append_text(text, value);
  }
  return text;
}

Value print(Machine& machine, Arguments values) {
  const std::string line = join_text(values, " ");
  const gc::BlockingRegion may_block;
  machine.interpreter.output(line);
  return {};
}

Value try_call(Machine& machine, Arguments functions) {
  gc::Root<gc::String> message;
  try {
    return machine.call_back(functions[0])->value;
  } catch (const Interrupted&) {
    throw;
  } catch (const Error& error) {
    message = machine.interpreter.heap.make_string(error.what());
  }
  return machine.call_back(functions[1], {{message.ptr()}})->value;
}

Value finally(Machine& machine, Arguments functions) {
  Held result;
  std::exception_ptr error;
  try {
    result = machine.call_back(functions[0]);
  } catch (...) {
    error = std::current_exception();
  }
  const weft::Shield even_if_cancelled;
  machine.call_back(functions[1]);
  if (error) std::rethrow_exception(error);
  return result->value;
}

Value heap_stats(Machine& machine, Arguments /*none*/) {
  const weft::HeapSnapshot stats = machine.interpreter.heap.stats();
  return make_list(machine.scratch(), {{Integer(stats.collections), Integer(stats.live_bytes)}});
}

using A = Arguments;
constexpr Builtin basics[] = {
    {"+", 0, any_number, add},
    {"-", 1, any_number, subtract},
    {"*", 0, any_number, multiply},
    {"/", 2, 2, divide},
    {"remainder", 2, 2, remainder},
    {"<", 2, 2, [](Machine&, A a) -> Value { return as_integer(a[0]) < as_integer(a[1]); }},
    {">", 2, 2, [](Machine&, A a) -> Value { return as_integer(a[0]) > as_integer(a[1]); }},
    {"=", 2, 2, [](Machine&, A a) -> Value { return equal(a[0], a[1]); }},
    {"not", 1, 1, [](Machine&, A a) -> Value { return !is_true(a[0]); }},
    {"cons", 2, 2,
     [](Machine& m, A a) -> Value { return m.scratch().make<Pair>(a[0], as_list(a[1])); }},
    {"car", 1, 1, [](Machine&, A a) -> Value { return as_pair(a[0]).first; }},
    {"cdr", 1, 1, [](Machine&, A a) -> Value { return as_pair(a[0]).rest; }},
    {"list", 0, any_number, [](Machine& m, A a) -> Value { return make_list(m.scratch(), a); }},
    {"length", 1, 1, [](Machine&, A a) -> Value { return Integer(length(as_list(a[0]))); }},
    {"str", 0, any_number,
     [](Machine& m, A a) -> Value { return m.scratch().make_string(join_text(a, "")); }},
    {"print", 0, any_number, print},
    {"error", 1, any_number,
     [](Machine& m, A a) -> Value { throw Error(m.locate(join_text(a, " "))); }},
    {"try", 2, 2, try_call},
    {"finally", 2, 2, finally},
    {"collect", 0, 0,
     [](Machine& m, A) {
       m.interpreter.heap.collect();
       return Value();
     }},
    {"heap-stats", 0, 0, heap_stats},
};

}  // namespace

std::span<const Builtin> basic_builtins() { return basics; }

}  // namespace lisp
