// A task for each connection, which alone touches its socket and its session, and a task for each
// request, which alone runs Lisp.

#include <csignal>

#include "http2_session.hpp"
#include "machine.hpp"
#include "task_group.hpp"

namespace lisp {
namespace {

using namespace std::chrono_literals;

constexpr auto idle_limit = 60s;
constexpr auto goodbye_limit = 1s;

Response server_error() { return {500, "Internal Server Error\n"}; }

struct Listener final : Native {
  static constexpr const char* name = "listener";

  explicit Listener(weft::net::TcpListener bound) : socket(std::move(bound)) {}
  const char* kind() const override { return name; }

  weft::net::TcpListener socket;
};

/// A handler gives a string, or (status string).
Response to_response(const Value& value) {
  if (std::holds_alternative<Text>(value)) return {200, std::string(as_text(value))};
  const auto* pair = std::get_if<List>(&value);
  if (!pair || length(*pair) != 2) throw_wrong_type("a string or (status string)", value);
  const Integer status = as_integer((*pair)->first);
  if (status < 200 || status > 599) throw_wrong_type("a status from 200 to 599", status);
  return {static_cast<int>(status), std::string(as_text((*pair)->rest->first))};
}

Response handle(Interpreter& interpreter, gc::Ptr<Closure> handler, const Request& request) {
  try {
    Machine machine(interpreter, handler->line);
    gc::Scratch& scratch = machine.scratch();
    const auto text = [&](std::string_view bytes) { return Value(scratch.make_string(bytes)); };
    std::vector<Value> headers;
    headers.reserve(request.headers.size());
    for (const auto& [name, value] : request.headers) {
      headers.emplace_back(make_list(scratch, {{text(name), text(value)}}));
    }
    const std::array<Value, 4> arguments{text(request.method), text(request.path),
                                         make_list(scratch, headers), text(request.body)};
    return to_response(machine.call(handler, arguments)->value);
  } catch (const Interrupted&) {
    return server_error();  // which nobody is waiting for
  } catch (const Error& error) {
    report(error.what());
  } catch (const std::exception& error) {
    report(interpreter.locate(handler->line, error.what()));
  }
  return server_error();
}

class Connection {
 public:
  Connection(Interpreter& interpreter, gc::Ptr<Closure> handler, weft::net::TcpStream socket)
      : interpreter_(interpreter), handler_(handler), socket_(std::move(socket)) {}

  void serve() {
    std::array<char, 16'384> input;
    while (flush() && session_.is_open()) {
      const auto event =
          weft::select(socket_.async_read(input), handlers_.async_next_ended(),
                       weft::async_sleep_until(
                           handlers_.size() == 0 ? weft::deadline_after(idle_limit) : weft::never));
      if (const auto* got = std::get_if<0>(&event); got && got->value_or(0) > 0) {
        session_.receive({input.data(), **got});
      } else if (const auto* first = std::get_if<1>(&event)) {
        for (auto id = *first; id; id = handlers_.try_next_ended()) {
          session_.respond(static_cast<StreamId>(*id),
                           handlers_.join(*id).value_or(server_error()));
        }
      } else {
        return say_goodbye();
      }
      dispatch(session_.take_events());
    }
  }

 private:
  void dispatch(Http2Session::Events events) {
    for (auto& [id, request] : events.requests) start(id, std::move(request));
    for (const StreamId id : events.closed) handlers_.request_cancel(id);
  }

  void start(StreamId id, Request request) {
    // A reset stream no longer counts towards HTTP/2's limit, though its handler may still run.
    if (handlers_.size() >= 2 * Http2Session::max_streams) return session_.refuse(id);
    const weft::TaskOptions options{
        .name = handler_->name->name, .file = interpreter_.file, .line = handler_->line};
    handlers_.start(id, options, [this, request = std::move(request)] {
      return handle(interpreter_, handler_, request);
    });
  }

  bool flush() {
    for (std::string output; !(output = session_.take_output()).empty();) {
      if (!weft::wait_for(socket_.async_write_all(output), idle_limit)) return false;
    }
    dispatch(session_.take_events());  // nghttp2 may have reset a stream itself
    return true;
  }

  void say_goodbye() {
    const weft::Shield even_if_cancelled;
    const weft::Deadline limit(goodbye_limit);
    session_.close();
    flush();
  }

  Interpreter& interpreter_;
  gc::Ptr<Closure> handler_;  // an argument of `serve`, which outlasts its connections
  TaskGroup<Response> handlers_{"handler"};  // before the socket, which need not wait for them
  weft::net::TcpStream socket_;
  Http2Session session_;
};

Value listen(Machine& machine, Arguments arguments) {
  const std::string address(as_text(arguments[0]));
  auto bound = weft::net::TcpListener::bind(address);
  if (!bound) throw std::system_error(bound.error(), "cannot listen on " + address);
  return machine.make_native<Listener>(std::move(*bound));
}

Value address(Machine& machine, Arguments arguments) {
  const auto& socket = as_native<Listener>(arguments[0]).socket;
  return machine.scratch().make_string(socket.local_address().to_string());
}

// (serve listener handler) returns on SIGINT or SIGTERM.
Value serve(Machine& machine, Arguments arguments) {
  auto& listener = as_native<Listener>(arguments[0]).socket;
  const auto handler = as<gc::Ptr<Closure>>(arguments[1], "a lambda");
  if (length(handler->parameters) != 4) {
    throw std::invalid_argument("a handler takes 4 operands: method, path, headers and body");
  }
  Interpreter& interpreter = machine.interpreter;
  TaskGroup<void> connections("connection");
  // Dropped before the connections are joined, so that a second signal ends a stuck process.
  auto signals = checked(weft::io::Signals::listen({SIGINT, SIGTERM}));
  interpreter.globals.seal();

  for (TaskGroup<void>::Key next_key = 0;;) {
    auto event =
        weft::select(signals.async_wait(), connections.async_next_ended(), listener.async_accept());
    if (const auto* signal = std::get_if<0>(&event)) {
      checked(*signal);
      return {};
    } else if (const auto* ended = std::get_if<1>(&event)) {
      (void)connections.join(ended->value());
    } else if (auto& accepted = std::get<2>(event)) {
      connections.start(next_key++, {.name = "connection"},
                        [&interpreter, handler, socket = std::move(*accepted)]() mutable {
                          Connection(interpreter, handler, std::move(socket)).serve();
                        });
    } else {
      report("cannot accept a connection: " + accepted.error().message());
      checked(weft::sleep(100ms));
    }
  }
}

constexpr Builtin serving[] = {
    {"listen", 1, 1, listen},
    {"address", 1, 1, address},
    {"serve", 2, 2, serve},
};

}  // namespace

std::span<const Builtin> server_builtins() { return serving; }

}  // namespace lisp
