#pragma once

// `io::Handle` states the errors, cancellation and thread safety of every call here.

#include <weft/reactor/detail/connecting.hpp>
#include <weft/reactor/detail/converted.hpp>
#include <weft/reactor/socket.hpp>

#include <string_view>
#include <utility>

namespace weft::net {

class UnixStream : public StreamSocket {
 public:
  using StreamSocket::StreamSocket;
  using Connect = reactor::detail::Converted<reactor::detail::Connecting, UnixStream>;

  /// It waits while the listener's backlog is full; but macOS and FreeBSD say `ECONNREFUSED`.
  [[nodiscard]] static Result<UnixStream> connect(std::string_view path);
  static Connect async_connect(std::string_view path);

  /// Two sockets connected to each other.
  [[nodiscard]] static Result<std::pair<UnixStream, UnixStream>> pair();

  /// Takes over a connected socket, also on failure.
  [[nodiscard]] static Result<UnixStream> adopt(int fd);
};

class UnixListener : public reactor::detail::Socket<io::Handle> {
 public:
  using Socket::Socket;
  using Accept = reactor::detail::Converted<reactor::detail::Accepting, UnixStream>;

  /// Never removes a file: an existing path is `EADDRINUSE`, and closing leaves the path behind.
  /// It never waits, so it has no `async_` form.
  [[nodiscard]] static Result<UnixListener> bind(std::string_view path, ListenOptions options = {});

  /// Takes over a listening socket, also on failure.
  [[nodiscard]] static Result<UnixListener> adopt(int fd);
  /// Like `close`, but hands over the descriptor, which is non-blocking. Error: `Errc::closed`.
  [[nodiscard]] Result<int> release() noexcept;

  /// See `TcpListener::accept`.
  [[nodiscard]] Result<UnixStream> accept();
  Accept async_accept();
};

}  // namespace weft::net
