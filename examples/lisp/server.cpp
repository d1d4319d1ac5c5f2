// A task for each connection, which alone touches its socket and its session, and a task for each
// request, which alone runs Lisp.

#include <csignal>

#include "http2_session.hpp"
#include "machine.hpp"

namespace lisp {
namespace {

using namespace std::chrono_literals;

constexpr auto idle_limit = 60s;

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
  } catch (const Error& error) {
    if (!weft::cancelled()) report(error.what());
  } catch (const std::exception& error) {
    report(interpreter.locate(handler->line, error.what()));
  }
  return {500, "Internal Server Error\n"};
}

class Connection {
 public:
  Connection(Interpreter& interpreter, gc::Ptr<Closure> handler, weft::net::TcpStream socket)
      : interpreter_(interpreter), handler_(handler), socket_(std::move(socket)) {
    std::tie(announce_, finished_) = weft::unbounded_channel<StreamId>("finished handlers");
  }

  ~Connection() {
    for (auto& [id, task] : handlers_) task.request_cancel();
    for (auto& [id, task] : handlers_) (void)task.join();
  }

  void serve() {
    std::array<char, 16'384> input;
    while (flush() && session_.is_open()) {
      const auto event =
          weft::select(socket_.async_read(input), finished_.async_recv(),
                       weft::async_sleep_until(handlers_.empty() ? weft::deadline_after(idle_limit)
                                                                 : weft::never));
      if (const auto* got = std::get_if<0>(&event); got && got->value_or(0) > 0) {
        session_.receive({input.data(), **got});
      } else if (const auto* first = std::get_if<1>(&event)) {
        for (auto id = *first; id; id = finished_.try_recv()) respond(*id);
      } else {
        return;
      }
      dispatch(session_.take_events());
    }
  }

 private:
  void dispatch(Http2Session::Events events) {
    for (auto& [id, request] : events.requests) start(id, std::move(request));
    for (const StreamId id : events.closed) {
      if (const auto found = handlers_.find(id); found != handlers_.end()) {
        found->second.request_cancel();
      }
    }
  }

  void start(StreamId id, Request request) {
    // A reset stream no longer counts towards HTTP/2's limit, though its handler may still run.
    if (handlers_.size() >= 2 * Http2Session::max_streams) return session_.refuse(id);
    const weft::TaskOptions options{
        .name = handler_->name->name, .file = interpreter_.file, .line = handler_->line};
    handlers_.emplace(id, weft::spawn(options, [this, id, request = std::move(request)] {
                        weft::ensure([this, id] { (void)announce_.send(id); });
                        return handle(interpreter_, handler_, request);
                      }));
  }

  void respond(StreamId id) {
    session_.respond(id, handlers_.extract(id).mapped().join().value_or(Response{500}));
  }

  bool flush() {
    for (std::string output; !(output = session_.take_output()).empty();) {
      if (!weft::wait_for(socket_.async_write_all(output), idle_limit)) return false;
    }
    dispatch(session_.take_events());  // nghttp2 may have reset a stream itself
    return true;
  }

  Interpreter& interpreter_;
  gc::Ptr<Closure> handler_;  // an argument of `serve`, which outlasts its connections
  weft::net::TcpStream socket_;
  Http2Session session_;
  std::map<StreamId, weft::Task<Response>> handlers_;
  weft::Sender<StreamId> announce_;
  weft::Receiver<StreamId> finished_;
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
  auto signals = checked(weft::io::Signals::listen({SIGINT, SIGTERM}));
  Interpreter& interpreter = machine.interpreter;
  interpreter.globals.seal();

  weft::scope([&](weft::Scope& connections) {
    for (;;) {
      auto event = weft::select(signals.async_wait(), listener.async_accept());
      if (event.index() == 0) {
        checked(std::get<0>(event));
        return connections.request_cancel();
      }
      if (auto& accepted = std::get<1>(event)) {
        connections.spawn(
            "connection", [&interpreter, handler, socket = std::move(*accepted)]() mutable {
              try {
                Connection(interpreter, handler, std::move(socket)).serve();
              } catch (const std::exception& error) {  // or the scope would cancel every connection
                report(std::string("a connection failed: ") + error.what());
              }
            });
      } else {
        report("cannot accept a connection: " + accepted.error().message());
        checked(weft::sleep(100ms));
      }
    }
  });
  return {};
}

constexpr Builtin serving[] = {
    {"listen", 1, 1, listen},
    {"address", 1, 1, address},
    {"serve", 2, 2, serve},
};

}  // namespace

std::span<const Builtin> server_builtins() { return serving; }

}  // namespace lisp
