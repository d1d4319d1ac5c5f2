#pragma once

// What the kinds of socket share. `io::Handle` states their errors and thread safety.

#include <weft/reactor/address.hpp>
#include <weft/reactor/stream.hpp>

#include <string>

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

struct ReleasedSocket {
  /// Non-blocking, and now yours to close.
  int fd = -1;
  /// What comes before the bytes that `fd` gives. It is empty unless some were put back, or an
  /// unfinished `read_exact` or `read_all` had collected them.
  std::string unread{};
};

/// A connected TCP or Unix socket.
class StreamSocket : public reactor::detail::Socket<io::Stream> {
 public:
  using Socket::Socket;
  class Peek;

  /// After `Shutdown::write` the peer reads the end of the stream, and can still answer.
  [[nodiscard]] Result<void> shutdown(Shutdown what) noexcept;

  /// Like `read`, but the bytes stay for the next read. It waits for the first byte only.
  [[nodiscard]] Result<std::size_t> peek(io::MutableBytes buffer);
  Peek async_peek(io::MutableBytes buffer) noexcept;

  /// Has the next read begin with a copy of `bytes`, such as those that a `BufferedReader` or an
  /// earlier owner of the socket had left over. It never waits.
  [[nodiscard]] Result<void> put_back(io::Bytes bytes);

  /// Like `close`, but hands over the connection, with no byte lost. Error: `Errc::closed`.
  [[nodiscard]] Result<ReleasedSocket> release();
};

class [[nodiscard]] StreamSocket::Peek final : public reactor::detail::DescriptorOperation {
 public:
  Result<std::size_t> take(Outcome outcome) noexcept { return finish(outcome); }

 private:
  friend StreamSocket;
  Peek(reactor::detail::DescriptorPtr descriptor, io::MutableBytes buffer) noexcept
      : DescriptorOperation(std::move(descriptor), reactor::detail::Direction::read, "peek at"),
        buffer_(buffer) {}

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;

  io::MutableBytes buffer_;
};

inline StreamSocket::Peek StreamSocket::async_peek(io::MutableBytes buffer) noexcept {
  return {descriptor_, buffer};
}

}  // namespace weft::net
