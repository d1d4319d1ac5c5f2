#include <weft/core/wait.hpp>
#include <weft/reactor/udp.hpp>

#include <sys/socket.h>
#include <sys/uio.h>

#include "net/sockets.hpp"

namespace weft::net {

using namespace reactor::detail;

Result<std::size_t> UdpSocket::Receive::attempt(Descriptor& descriptor) {
  sockaddr_storage from{};
  iovec piece{buffer_.data(), buffer_.size()};
  msghdr message{};
  message.msg_name = &from;
  message.msg_namelen = sizeof from;
  message.msg_iov = &piece;
  message.msg_iovlen = 1;
  const auto count =
      system_call([&] { return ::recvmsg(descriptor.number(), &message, peeks_ ? MSG_PEEK : 0); });
  if (count) {
    datagram_ = {*count,
                 Address::from_native(reinterpret_cast<sockaddr*>(&from), message.msg_namelen),
                 (message.msg_flags & MSG_TRUNC) != 0};
  }
  return count;
}

Result<Datagram> UdpSocket::Receive::take(Outcome outcome) noexcept {
  if (const auto count = finish(outcome); !count) return failure(count.error());
  return datagram_;
}

Result<std::size_t> UdpSocket::Send::attempt(Descriptor& descriptor) {
  const sockaddr* to = to_.family() == Family::none ? nullptr : to_.native();
  return system_call([&] {
    return ::sendto(descriptor.number(), data_.data(), data_.size(), MSG_NOSIGNAL, to,
                    to_.native_size());
  });
}

Result<UdpSocket> UdpSocket::bind(const Endpoint& endpoint) {
  return weft::wait(async_bind(endpoint));
}

UdpSocket::Bind UdpSocket::async_bind(const Endpoint& endpoint) {
  return {async_resolve(endpoint), [](const std::vector<Address>& addresses) {
            return wrap<UdpSocket>(bind_first(addresses, SOCK_DGRAM, false, {}));
          }};
}

Result<UdpSocket> UdpSocket::adopt(int fd) {
  return wrap<UdpSocket>(adopt_socket(fd, SOCK_DGRAM, false, Descriptor::Type::socket));
}

Result<int> UdpSocket::release() noexcept { return release_number(descriptor_); }

Result<void> UdpSocket::connect(const Address& peer) noexcept {
  if (peer.family() == Family::none) return failure(AddressErrc::empty);
  return with_number(descriptor_, [&](int fd) {
    return checked(::connect(fd, peer.native(), peer.native_size()));
  });
}

Result<Datagram> UdpSocket::recv(io::MutableBytes buffer) { return weft::wait(async_recv(buffer)); }

Result<Datagram> UdpSocket::peek(io::MutableBytes buffer) { return weft::wait(async_peek(buffer)); }

Result<void> UdpSocket::send_to(io::Bytes data, const Address& to) {
  return weft::wait(async_send_to(data, to));
}

Result<void> UdpSocket::set_broadcast(bool on) noexcept {
  return set_option(SOL_SOCKET, SO_BROADCAST, on ? 1 : 0);
}

}  // namespace weft::net
