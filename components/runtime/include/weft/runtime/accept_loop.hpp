#pragma once

#include <weft/channels/event.hpp>
#include <weft/reactor/tcp.hpp>
#include <weft/reactor/unix_socket.hpp>
#include <weft/scheduler/spawn.hpp>
#include <weft/scheduler/task_group.hpp>

#include <functional>
#include <string>

namespace weft {

struct AcceptOptions {
  /// Of each connection's task.
  std::string name = "connection";
  /// At this many the loop stops accepting, and clients wait in the backlog. 0 is no limit.
  std::size_t max_connections = 0;
  /// Each connection's `TaskOptions::stack_size`.
  std::size_t stack_size = 0;
  /// How long the connections may go on once the loop is told to stop.
  Duration drain_time = std::chrono::seconds(5);
  /// Gets a handler's exception or failed `Result`, unless that only says `cancelled`. By default
  /// the first goes to `Config::on_unhandled`, and the second to standard error.
  std::function<void(const JoinError&)> on_handler_error{};
  /// Gets an error of `accept` that the loop waits out, such as `EMFILE`: at once, and then at most
  /// every ten seconds. By default it goes to standard error.
  std::function<void(std::error_code)> on_accept_error{};
};

namespace detail {

template <class Listener>
concept Listening =
    std::same_as<Listener, net::TcpListener> || std::same_as<Listener, net::UnixListener>;

template <class Listener>
using StreamOf = typename ResultOf<typename Listener::Accept>::value_type;

/// Where a connection's task goes.
struct ConnectionSlot {
  TaskGroup<>& tasks;
  const TaskOptions& options;
  Event& stopping;
};

template <class Listener>
using StartConnection = std::function<void(StreamOf<Listener>&, const ConnectionSlot&)>;

template <Listening Listener>
Co<Result<void>> accept_connections(Listener& listener, StartConnection<Listener> start,
                                    AcceptOptions options);

/// A connection's task, which keeps the stream for a handler that takes it by reference.
template <class Stream, class Handler>
struct Connection {
  decltype(auto) operator()() {
    if constexpr (std::invocable<const Handler&, Stream, Event&>) {
      return std::invoke(*handler, std::move(stream), *stopping);
    } else if constexpr (std::invocable<const Handler&, Stream&, Event&>) {
      return std::invoke(*handler, stream, *stopping);
    } else if constexpr (std::invocable<const Handler&, Stream>) {
      return std::invoke(*handler, std::move(stream));
    } else {
      static_assert(std::invocable<const Handler&, Stream&>,
                    "a handler takes the stream, and perhaps a weft::Event&; since connections "
                    "share it, it cannot be mutable");
      return std::invoke(*handler, stream);
    }
  }

  Stream stream;
  const Handler* handler;
  Event* stopping;
};

WEFT_BEGIN_COROUTINE_TEMPLATE
template <class Listener, class Handler>
Co<Result<void>> accept_with(Listener& listener, Handler handler, AcceptOptions options,
                             std::source_location site) {
  using Stream = StreamOf<Listener>;
  StartConnection<Listener> start = [&handler, site](Stream& stream, const ConnectionSlot& slot) {
    Connection<Stream, Handler> connection{std::move(stream), &handler, &slot.stopping};
    slot.tasks.spawn(slot.options, std::move(connection), site);
  };
  auto loop = detail::accept_connections(listener, std::move(start), std::move(options));
  co_return co_await std::move(loop);
}
WEFT_END_COROUTINE_TEMPLATE

Result<void> run_accept_loop(Co<Result<void>> loop, std::source_location site);

// The forms without options have no default argument for them, which g++ 12 would build inside the
// caller's `co_await` expression.
struct AsyncAcceptLoop {
  template <Listening Listener, class Handler>
  [[gnu::always_inline]] Co<Result<void>> operator()(
      Listener& listener, Handler&& handler,
      std::source_location site = std::source_location::current()) const {
    warn_if_temporary_lambda<Handler>();
    return detail::accept_with(listener, std::forward<Handler>(handler), AcceptOptions(), site);
  }

  template <Listening Listener, class Handler, class Options = AcceptOptions>
    requires std::same_as<std::remove_cvref_t<Options>, AcceptOptions>
  [[gnu::always_inline]] Co<Result<void>> operator()(
      Listener& listener, Handler&& handler, Options&& options,
      std::source_location site = std::source_location::current()) const {
    static_assert(!miscompiles_awaited_temporaries || std::is_reference_v<Options>,
                  "g++ 12 corrupts options that are built inside a co_await expression; pass a "
                  "variable");
    warn_if_temporary_lambda<Handler>();
    return detail::accept_with(listener, std::forward<Handler>(handler),
                               std::forward<Options>(options), site);
  }
};

struct AcceptLoop {
  template <Listening Listener, class Handler>
  [[nodiscard]] Result<void> operator()(
      Listener& listener, Handler handler, AcceptOptions options = {},
      std::source_location site = std::source_location::current()) const {
    return run_accept_loop(
        detail::accept_with(listener, std::move(handler), std::move(options), site), site);
  }
};

}  // namespace detail

/// `accept_loop(listener, handler, options = {})` gives each connection of a TCP or Unix listener a
/// task that calls `handler(stream)`, or `handler(stream, stopping)` with an `Event&`. The handler
/// may be a coroutine, and may return a `Result`. Its failure is reported, and ends only its own
/// connection. When descriptors or memory run out, the loop pauses and tries again.
///
/// It stops when the listener is closed, or the caller is cancelled or reaches its deadline. It
/// then closes the listener, sets `stopping`, gives the connections `drain_time` to end, cancels
/// the rest, waits for them, and returns success. If the listener is broken it does the same, and
/// returns that error.
///
/// The callbacks of the options are called one at a time; an exception from one cancels the
/// connections and is passed on. It needs a task, and the timers that `weft::run` adds. Throws
/// `std::invalid_argument` for a wrong option. It is an object, so that it never competes with a
/// function of yours by the same name.
inline constexpr detail::AcceptLoop accept_loop;

/// `accept_loop` for `co_await`.
inline constexpr detail::AsyncAcceptLoop async_accept_loop;

}  // namespace weft
