#include "machine.hpp"

#include "reader.hpp"

namespace lisp {
namespace {

void require_count(std::string_view what, std::size_t given, std::size_t least,
                   std::size_t most = Builtin::any_number) {
  if (given >= least && given <= most) return;
  const char* bound = least == most ? "" : given < least ? "at least " : "at most ";
  throw std::invalid_argument(std::string(what) + " takes " + bound +
                              std::to_string(given < least ? least : most) + " operand(s), not " +
                              std::to_string(given));
}

/// The name to bind, which `let` and `define` may give at the head of a list.
const Symbol* name_of(const Value& parameter) {
  const auto* pair = std::get_if<List>(&parameter);
  const Symbol* name = as_symbol(pair && *pair ? (*pair)->first : parameter);
  if (name->form == Form::call) return name;
  throw std::invalid_argument(name->name + " is a special form, and cannot be bound");
}

}  // namespace

Held Machine::run(std::string_view source) {
  return finish([&](Frame& frame) {
    frame.push(read(interpreter, scratch_, source, line_));
    scratch_.checkpoint(stack_);
    return sequence(as_list(frame[0]), nullptr);
  });
}

Held Machine::call(const Value& function, Arguments arguments) {
  return finish([&](Frame& frame) {
    frame.push(function);
    for (const Value& argument : arguments) frame.push(argument);
    if (scratch_.allocated_bytes() > 0) scratch_.checkpoint(stack_);
    return apply(frame, 0);
  });
}

// The one place where C++ exceptions get their Lisp line.
Held Machine::finish(const std::function<Step(Frame&)>& begin) {
  try {
    auto frame = stack_.frame();
    check_stack();
    const Step first = begin(frame);
    const auto* tail = std::get_if<Expression>(&first);
    frame.push(tail ? evaluate(*tail) : std::get<Value>(first));
    return hold(stack_.top());
  } catch (const Error&) {
    throw;
  } catch (const std::system_error& error) {
    const std::string message = locate(error.what());
    if (error.code() == weft::Errc::cancelled || error.code() == weft::Errc::timed_out) {
      throw Interrupted(message, error.code());
    }
    throw Error(message);
  } catch (const std::bad_alloc&) {
    throw Error(locate("out of memory"));
  } catch (const std::exception& error) {
    throw Error(locate(error.what()));
  }
}

// The result has no root: the caller pushes it before the next safepoint.
Value Machine::evaluate(Expression expression) {
  const std::uint32_t callers_line = line_;
  for (;;) {
    auto frame = stack_.frame();
    frame.push(expression.code);
    frame.push(expression.environment);
    line_ = expression.code->line;
    const Step next = step(frame, expression);
    if (const auto* value = std::get_if<Value>(&next)) {
      line_ = callers_line;
      return *value;
    }
    expression = std::get<Expression>(next);
  }
}

Machine::Step Machine::step(Frame& frame, Expression expression) {
  const auto [code, environment] = expression;
  if (const auto* name = std::get_if<const Symbol*>(&code->first)) {
    return look_up(*name, environment);
  }
  if (!std::holds_alternative<List>(code->first) || !is_true(code->first)) return code->first;

  // Every loop and every recursion comes through here.
  check_stack();
  interpreter.heap.safepoint();
  checked(weft::cooperate());

  const List form = as_list(code->first);
  if (const auto* head = std::get_if<const Symbol*>(&form->first);
      head && (*head)->form != Form::call) {
    return special_form(frame, (*head)->form, form->rest, environment);
  }
  const std::size_t function_index = frame.size();
  for (List item = form; item; item = item->rest) frame.push(evaluate({item, environment}));
  return apply(frame, function_index);
}

Machine::Step Machine::apply(Frame& frame, std::size_t function_index) {
  const Value function = frame[function_index];
  const std::size_t count = frame.size() - function_index - 1;
  if (const auto* builtin = std::get_if<const Builtin*>(&function)) {
    require_count((*builtin)->name, count, (*builtin)->least, (*builtin)->most);
    Value result = (*builtin)->call(*this, frame.values().last(count));
    if (scratch_.allocated_bytes() > 0) scratch_.checkpoint(result);
    return result;
  }
  const auto closure = as<gc::Ptr<Closure>>(function, "a function");
  const std::size_t wanted = length(closure->parameters);
  require_count(closure->name->name, count, wanted, wanted);
  Environment environment = closure->environment;
  std::size_t index = function_index;
  for (List parameter = closure->parameters; parameter; parameter = parameter->rest) {
    environment = bind(frame, name_of(parameter->first), frame[++index], environment);
  }
  return sequence(closure->body, environment);
}

Machine::Step Machine::special_form(Frame& frame, Form form, List operands,
                                    Environment environment) {
  const auto holds = [&](List test) { return is_true(evaluate({test, environment})); };
  switch (form) {
    case Form::quote:
      require_count("quote", length(operands), 1, 1);
      return operands->first;
    case Form::branch: {
      require_count("if", length(operands), 2, 3);
      const List chosen = holds(operands) ? operands->rest : operands->rest->rest;
      return chosen ? Step(Expression{chosen, environment}) : Value();
    }
    case Form::cond:
      for (; operands; operands = operands->rest) {
        const List clause = as_list(operands->first);
        require_count("a cond clause", length(clause), 2);
        if (holds(clause)) return sequence(clause->rest, environment);
      }
      return Value();
    case Form::all:
    case Form::any:
      for (; operands && operands->rest; operands = operands->rest) {
        const Value value = evaluate({operands, environment});
        if (is_true(value) == (form == Form::any)) return value;
      }
      return operands ? Step(Expression{operands, environment}) : Value(form == Form::all);
    case Form::lambda:
      require_count("lambda", length(operands), 2);
      return make_closure(&interpreter.anonymous, as_list(operands->first), operands->rest,
                          environment);
    case Form::define:
      return define(frame, operands, environment);
    case Form::let:
      return let(frame, operands, environment);
    default:
      return sequence(operands, environment);
  }
}

Machine::Step Machine::sequence(List body, Environment environment) {
  if (!body) return Value();
  for (; body->rest; body = body->rest) evaluate({body, environment});
  return Expression{body, environment};
}

// (define name value) or (define (name parameter...) body...). Always global.
Machine::Step Machine::define(Frame& frame, List operands, Environment environment) {
  const bool is_function = operands && std::holds_alternative<List>(operands->first);
  require_count("define", length(operands), 2, is_function ? Builtin::any_number : 2);
  const Symbol* name = name_of(operands->first);
  frame.push(is_function
                 ? make_closure(name, as_list(operands->first)->rest, operands->rest, environment)
                 : evaluate({operands->rest, environment}));
  interpreter.globals.set(name->name, stack_.top());
  return Value();
}

// (let ((name value)...) body...) calls a closure, and (let loop (...) body...) gives it a name.
Machine::Step Machine::let(Frame& frame, List operands, Environment environment) {
  const bool is_named = operands && std::holds_alternative<const Symbol*>(operands->first);
  require_count("let", length(operands), is_named ? 3 : 2);
  const Symbol* name = is_named ? name_of(operands->first) : &interpreter.anonymous;
  if (is_named) operands = operands->rest;
  const List bindings = as_list(operands->first);

  const Environment inner = is_named ? bind(frame, name, Value(), environment) : environment;
  const std::size_t function_index =
      frame.push(make_closure(name, bindings, operands->rest, inner));
  if (is_named) inner->assign(frame[function_index]);
  for (List item = bindings; item; item = item->rest) {
    const List binding = as_list(item->first);
    require_count("a let binding", length(binding), 2, 2);
    frame.push(evaluate({binding->rest, environment}));
  }
  return apply(frame, function_index);
}

Value Machine::look_up(const Symbol* name, Environment environment) const {
  for (; environment; environment = environment->outer) {
    if (environment->name == name) return environment->value;
  }
  if (const auto global = interpreter.globals.find(name->name)) return *global;
  throw Error(locate(name->name + " is not defined"));
}

Environment Machine::bind(Frame& frame, const Symbol* name, Value value, Environment outer) {
  const Environment binding = interpreter.heap.make<Binding>(name, value, outer);
  frame.push(binding);
  return binding;
}

Value Machine::make_closure(const Symbol* name, List parameters, List body,
                            Environment environment) {
  return interpreter.heap.make<Closure>(name, parameters, body, environment, line_).ptr();
}

}  // namespace lisp
