#pragma once

// What the kinds of socket share. `io::Handle` states their errors and thread safety.

#include <weft/reactor/address.hpp>
#include <weft/reactor/stream.hpp>

namespace weft::reactor::detail {

/// `Base` with the public members that every socket has.
template <class Base>
class Socket : public Base {
 public:
  using Base::Base;

  /// Empty once closed.
  [[nodiscard]] net::Address local_address() const noexcept;
  /// Empty unless connected.
  [[nodiscard]] net::Address peer_address() const noexcept;

  [[nodiscard]] Result<void> set_send_buffer_size(int bytes) noexcept;
  [[nodiscard]] Result<void> set_receive_buffer_size(int bytes) noexcept;

  /// Any option whose value is an `int`, by its `setsockopt` numbers.
  [[nodiscard]] Result<void> set_option(int level, int name, int value) noexcept;
  [[nodiscard]] Result<int> option(int level, int name) const noexcept;
};

extern template class Socket<io::Handle>;
extern template class Socket<io::Stream>;

}  // namespace weft::reactor::detail

namespace weft::net {

enum class Shutdown : std::uint8_t { read, write, both };

struct ListenOptions {
  /// The system cuts it down to its own limit.
  int backlog = 4096;
  /// Lets several listeners share a TCP port (`SO_REUSEPORT`).
  bool reuse_port = false;
  /// Keeps a listener on `[::]` from taking IPv4 as well.
  bool ipv6_only = false;
};

/// A connected TCP or Unix socket.
class StreamSocket : public reactor::detail::Socket<io::Stream> {
 public:
  using Socket::Socket;

  /// After `Shutdown::write` the peer reads the end of the stream, and can still answer.
  [[nodiscard]] Result<void> shutdown(Shutdown what) noexcept;
};

}  // namespace weft::net
