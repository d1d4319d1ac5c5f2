#pragma once

// `io::Handle` states the errors, cancellation and thread safety of every call here.

#include <weft/reactor/detail/connecting.hpp>
#include <weft/reactor/detail/converted.hpp>
#include <weft/reactor/resolve.hpp>
#include <weft/reactor/socket.hpp>

#include <chrono>
#include <optional>

namespace weft::net {

struct KeepAlive {
  /// How long the connection is idle before the first probe.
  std::chrono::seconds idle{60};
  std::chrono::seconds interval{15};
  int probes = 4;
};

/// A TCP connection. It starts with `TCP_NODELAY` on.
class TcpStream : public StreamSocket {
 public:
  using StreamSocket::StreamSocket;
  using Connect = reactor::detail::Converted<reactor::detail::Connecting, TcpStream>;

  /// Tries each of the endpoint's addresses in turn, and gives the first one's error if all fail.
  /// Under a deadline each gets an equal share of the time left. The peer may see a connection
  /// come and go if this is interrupted or loses a select.
  [[nodiscard]] static Result<TcpStream> connect(const Endpoint& endpoint);
  static Connect async_connect(const Endpoint& endpoint);

  /// `connect`, having bound the socket to `local`, whose port may be 0. Only the endpoint's
  /// addresses of the same family are tried. Errors include `AddressErrc::wrong_family` if there
  /// is none, `EADDRINUSE`, and `EADDRNOTAVAIL` if this host lacks `local`.
  [[nodiscard]] static Result<TcpStream> connect_from(const Address& local,
                                                      const Endpoint& endpoint);
  static Connect async_connect_from(const Address& local, const Endpoint& endpoint);

  /// Takes over a connected socket, also on failure.
  [[nodiscard]] static Result<TcpStream> adopt(int fd);

  [[nodiscard]] Result<void> set_no_delay(bool on) noexcept;
  /// Nothing turns it off.
  [[nodiscard]] Result<void> set_keep_alive(std::optional<KeepAlive> keep_alive) noexcept;

  /// Closes, dropping what is unsent. The peer sees `ECONNRESET`.
  void reset() noexcept;
};

class TcpListener : public reactor::detail::Socket<io::Handle> {
 public:
  using Socket::Socket;
  using Bind = reactor::detail::Converted<Resolve, TcpListener>;
  using Accept = reactor::detail::Converted<reactor::detail::Accepting, TcpStream>;

  /// Listens on the first of the endpoint's addresses that this host has, with `SO_REUSEADDR`.
  /// Port 0 picks a free one. It waits only to look up a name.
  [[nodiscard]] static Result<TcpListener> bind(const Endpoint& endpoint,
                                                ListenOptions options = {});
  static Bind async_bind(const Endpoint& endpoint, ListenOptions options = {});

  /// Takes over a listening socket, also on failure.
  [[nodiscard]] static Result<TcpListener> adopt(int fd);
  /// Like `close`, but hands over the descriptor, which is non-blocking. Error: `Errc::closed`.
  [[nodiscard]] Result<int> release() noexcept;

  /// After an error or a lost select the connection is still queued. `EMFILE` comes at once and
  /// repeats until a descriptor is free, so pause before trying again.
  [[nodiscard]] Result<TcpStream> accept();
  Accept async_accept();
};

}  // namespace weft::net
