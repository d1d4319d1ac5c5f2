// Tasks, time, futures and counters.

#include "future.hpp"

namespace lisp {

Future::~Future() {
  if (!task.joinable()) return;
  task.detach();
  if (result.state() == gc::FutureState::failed && !is_observed) {
    report(result.error() + " (in a task that was never joined)");
  }
}

Value Future::take(const weft::Result<Value>& waited) {
  if (waited) return *waited;
  if (waited.error() == weft::Errc::failed) {
    is_observed = true;
    throw Error(result.error());
  }
  if (waited.error() == weft::Errc::cancelled && !weft::cancelled()) {
    throw std::runtime_error("the task or future was cancelled");
  }
  throw std::system_error(waited.error());
}

bool Future::fail(const std::string& error) {
  if (!result.fail(error)) return false;
  error_memory.resize(error.size());
  return true;
}

namespace {

struct Counter final : Native {
  static constexpr const char* name = "counter";
  const char* kind() const override { return name; }

  std::atomic<Integer> count{0};
};

/// Where a task runs: on the workers, or on a thread that it may block.
enum class Place : std::uint8_t { worker, thread };

/// A fiber that gets no stack fails without running, and would never settle its future. So this
/// waits until the fiber has begun, and throws if it cannot.
weft::Task<> begin_fiber(const weft::TaskOptions& options, auto body) {
  auto [sender, begun] = weft::oneshot_channel<bool>();
  auto task = weft::spawn(options, [began = std::move(sender), body = std::move(body)]() mutable {
    (void)began.send(true);
    body();
  });
  if (!weft::wait_shielded(begun.async_recv())) task.join().error().rethrow();
  return task;
}

// (spawn [name] function)
template <Place Where>
Value spawn(Machine& machine, Arguments arguments) {
  Interpreter& interpreter = machine.interpreter;
  const auto closure = as<gc::Ptr<Closure>>(arguments.back(), "a lambda");
  const weft::TaskOptions options{
      .name = arguments.size() == 2 ? as_label(arguments[0]) : closure->name->name,
      .file = interpreter.file,
      .line = machine.line()};
  const auto future = interpreter.heap.make<Future>(interpreter.heap);
  auto body = [&interpreter, future, function = gc::Root(closure), line = machine.line()] {
    const gc::Mutator attached(interpreter.heap);  // a worker is already
    try {
      future->result.complete(Machine(interpreter, line).call(function.ptr())->value);
    } catch (const Interrupted&) {
      future->result.cancel();
    } catch (const std::exception& error) {
      future->fail(error.what());
    }
  };
  try {
    if constexpr (Where == Place::worker) {
      future->task = begin_fiber(options, std::move(body));
    } else {
      future->task = weft::spawn_blocking(options, std::move(body));
    }
  } catch (...) {
    future->result.cancel();  // or it would never be collected
    throw;
  }
  return gc::Ptr<Native>(future);
}

Value join(Machine& /*machine*/, Arguments arguments) {
  auto& future = as_native<Future>(arguments[0]);
  return future.take(future.result.wait());
}

Value cancel(Machine& /*machine*/, Arguments arguments) {
  auto& future = as_native<Future>(arguments[0]);
  if (future.task.joinable()) {
    future.task.request_cancel();
  } else {
    future.result.cancel();
  }
  return {};
}

Value sleep(Machine& /*machine*/, Arguments arguments) {
  checked(weft::sleep(as_milliseconds(arguments[0])));
  return {};
}

// (timeout milliseconds function [value-if-too-late])
Value timeout(Machine& machine, Arguments arguments) {
  const weft::TimePoint deadline = weft::deadline_after(as_milliseconds(arguments[0]));
  try {
    return weft::timeout_at(deadline, [&] { return machine.call_back(arguments[1]); })->value;
  } catch (const Interrupted& interruption) {
    const bool is_ours =
        interruption.code == weft::Errc::timed_out && deadline < weft::current_deadline();
    if (!is_ours) throw;
    return arguments.size() == 3 ? arguments[2] : false;
  }
}

/// Settling a task from outside would lose its own value or error.
Future& as_plain_future(const Value& value) {
  auto& future = as_native<Future>(value);
  if (future.task.joinable()) throw std::invalid_argument("a task can only settle itself");
  return future;
}

Value complete(Machine& /*machine*/, Arguments arguments) {
  return as_plain_future(arguments[0]).result.complete(arguments[1]);
}

Value fail(Machine& machine, Arguments arguments) {
  return as_plain_future(arguments[0]).fail(machine.locate(as_text(arguments[1])));
}

// The function is passed beside each callback, not captured by it, so that the future traces it.
template <gc::FutureState When>
Value listen_to(Machine& machine, Arguments arguments) {
  auto& future = as_native<Future>(arguments[0]);
  const auto fresh = [&interpreter = machine.interpreter, line = machine.line()] {
    return Machine(interpreter, line);
  };
  if constexpr (When == gc::FutureState::completed) {
    future.result.on_complete(
        [fresh](const Value& value, const Value& function) { fresh().call(function, {&value, 1}); },
        arguments[1]);
  } else if constexpr (When == gc::FutureState::failed) {
    future.is_observed = true;
    future.result.on_failure(
        [fresh](const std::string& error, const Value& function) {
          Machine callee = fresh();
          callee.call(function, {{callee.scratch().make_string(error)}});
        },
        arguments[1]);
  } else {
    future.result.on_cancel([fresh](const Value& function) { fresh().call(function); },
                            arguments[1]);
  }
  return arguments[0];
}

// (add! counter amount) gives the new count.
Value add_to(Machine& /*machine*/, Arguments arguments) {
  auto& count = as_native<Counter>(arguments[0]).count;
  const Integer amount = as_integer(arguments[1]);
  for (Integer before = count, after = 0;;) {
    if (__builtin_add_overflow(before, amount, &after)) throw_overflow();
    if (count.compare_exchange_weak(before, after)) return after;
  }
}

constexpr Builtin tasks[] = {
    {"spawn", 1, 2, spawn<Place::worker>},
    {"spawn-blocking", 1, 2, spawn<Place::thread>},
    {"join", 1, 1, join},
    {"cancel", 1, 1, cancel},
    {"on-worker?", 0, 0,
     [](Machine&, Arguments) -> Value { return weft::current_worker().has_value(); }},
    {"sleep", 1, 1, sleep},
    {"timeout", 2, 3, timeout},
    {"future", 0, 0,
     [](Machine& m, Arguments) { return m.make_native<Future>(m.interpreter.heap); }},
    {"complete", 2, 2, complete},
    {"fail", 2, 2, fail},
    {"on-complete", 2, 2, listen_to<gc::FutureState::completed>},
    {"on-failure", 2, 2, listen_to<gc::FutureState::failed>},
    {"on-cancel", 2, 2, listen_to<gc::FutureState::cancelled>},
    {"counter", 0, 0, [](Machine& m, Arguments) { return m.make_native<Counter>(); }},
    {"add!", 2, 2, add_to},
    {"count", 1, 1,
     [](Machine&, Arguments a) -> Value { return as_native<Counter>(a[0]).count.load(); }},
};

}  // namespace

std::span<const Builtin> task_builtins() { return tasks; }

}  // namespace lisp
