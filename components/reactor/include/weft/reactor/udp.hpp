#pragma once

// `io::Handle` states the errors, cancellation and thread safety of every call here.

#include <weft/reactor/detail/converted.hpp>
#include <weft/reactor/resolve.hpp>
#include <weft/reactor/socket.hpp>

namespace weft::net {

struct Datagram {
  /// How much of the buffer was filled. 0 is an empty datagram.
  std::size_t size = 0;
  Address from{};
  /// The datagram was longer than the buffer, and the rest is gone.
  bool truncated = false;
};

/// A receive that is interrupted or loses a select leaves the datagram queued.
class UdpSocket : public reactor::detail::Socket<io::Handle> {
 public:
  using Socket::Socket;
  using Bind = reactor::detail::Converted<Resolve, UdpSocket>;
  class Receive;
  class Send;

  /// Binds the first of the endpoint's addresses that this host has. It waits only to look up a
  /// name.
  [[nodiscard]] static Result<UdpSocket> bind(const Endpoint& endpoint);
  static Bind async_bind(const Endpoint& endpoint);

  /// Takes over a datagram socket, also on failure.
  [[nodiscard]] static Result<UdpSocket> adopt(int fd);
  /// Like `close`, but hands over the descriptor, which is non-blocking. Error: `Errc::closed`.
  [[nodiscard]] Result<int> release() noexcept;

  /// Makes `peer` the target of `send`, and the only source that `recv` hears. It never waits.
  [[nodiscard]] Result<void> connect(const Address& peer) noexcept;

  [[nodiscard]] Result<Datagram> recv(io::MutableBytes buffer);
  Receive async_recv(io::MutableBytes buffer) noexcept;

  /// Like `recv`, but the datagram stays queued, and whole even if `truncated`.
  [[nodiscard]] Result<Datagram> peek(io::MutableBytes buffer);
  Receive async_peek(io::MutableBytes buffer) noexcept;

  /// Sends one datagram, whole or not at all. Error: `EMSGSIZE`.
  [[nodiscard]] Result<void> send_to(io::Bytes data, const Address& to);
  Send async_send_to(io::Bytes data, const Address& to) noexcept;

  [[nodiscard]] Result<void> send(io::Bytes data) { return send_to(data, {}); }
  Send async_send(io::Bytes data) noexcept;

  [[nodiscard]] Result<void> set_broadcast(bool on) noexcept;
};

class [[nodiscard]] UdpSocket::Receive final : public reactor::detail::DescriptorOperation {
 public:
  Result<Datagram> take(Outcome outcome) noexcept;

 private:
  friend UdpSocket;
  Receive(reactor::detail::DescriptorPtr descriptor, io::MutableBytes buffer, bool peeks) noexcept
      : DescriptorOperation(std::move(descriptor), reactor::detail::Direction::read, "recv on"),
        buffer_(buffer),
        peeks_(peeks) {}

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;

  io::MutableBytes buffer_;
  Datagram datagram_;
  bool peeks_;
};

class [[nodiscard]] UdpSocket::Send final : public reactor::detail::DescriptorOperation {
 public:
  Result<void> take(Outcome outcome) noexcept { return finish_without_count(outcome); }

 private:
  friend UdpSocket;
  Send(reactor::detail::DescriptorPtr descriptor, io::Bytes data, const Address& to) noexcept
      : DescriptorOperation(std::move(descriptor), reactor::detail::Direction::write, "send on"),
        data_(data),
        to_(to) {}

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;

  io::Bytes data_;
  Address to_;
};

inline UdpSocket::Receive UdpSocket::async_recv(io::MutableBytes buffer) noexcept {
  return {descriptor_, buffer, false};
}

inline UdpSocket::Receive UdpSocket::async_peek(io::MutableBytes buffer) noexcept {
  return {descriptor_, buffer, true};
}

inline UdpSocket::Send UdpSocket::async_send_to(io::Bytes data, const Address& to) noexcept {
  return {descriptor_, data, to};
}

inline UdpSocket::Send UdpSocket::async_send(io::Bytes data) noexcept {
  return async_send_to(data, {});
}

}  // namespace weft::net
