#include "net/sockets.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "platform/system.hpp"

namespace weft::reactor::detail {
namespace {

Result<net::Address> socket_name(int fd, int (*get)(int, sockaddr*, socklen_t*)) noexcept {
  sockaddr_storage storage{};
  socklen_t size = sizeof storage;
  auto* native = reinterpret_cast<sockaddr*>(&storage);
  if (get(fd, native, &size) < 0) return failure(last_error());
  return net::Address::from_native(native, size);
}

Result<OwnedFd> bind_one(const net::Address& address, int type, const net::ListenOptions& options) {
  auto socket = open_socket_for(address, type);
  if (!socket) return socket;
  const int fd = socket->get();
  const bool listens = type == SOCK_STREAM;
  const bool is_tcp = listens && address.family() != net::Family::local;
  Result<void> done;
  if (is_tcp) done = set_socket_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  // For its connections to inherit.
  if (done && is_tcp) done = set_socket_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  if (done && is_tcp && options.reuse_port) {
    done = set_socket_option(fd, SOL_SOCKET, SO_REUSEPORT, 1);
  }
  if (done && address.family() == net::Family::ipv6) {
    done = set_socket_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, options.ipv6_only ? 1 : 0);
  }
  if (done) done = checked(::bind(fd, address.native(), address.native_size()));
  if (done && listens) done = checked(::listen(fd, options.backlog));
  if (!done) return failure(done.error());
  return socket;
}

}  // namespace

Result<void> set_socket_option(int fd, int level, int name, int value) noexcept {
  return checked(::setsockopt(fd, level, name, &value, sizeof value));
}

Result<int> socket_option(int fd, int level, int name) noexcept {
  int value = 0;
  socklen_t size = sizeof value;
  if (::getsockopt(fd, level, name, &value, &size) < 0) return failure(last_error());
  return value;
}

Result<OwnedFd> open_socket_for(const net::Address& address, int type) noexcept {
  const net::Family family = address.family();
  if (family == net::Family::local) return open_socket(AF_UNIX, type);
  return open_socket(family == net::Family::ipv6 ? AF_INET6 : AF_INET, type);
}

Result<DescriptorPtr> bind_first(const std::vector<net::Address>& addresses, int type, bool local,
                                 const net::ListenOptions& options) {
  std::error_code error;
  for (const net::Address& address : addresses) {
    if ((address.family() == net::Family::local) != local)
      return failure(net::AddressErrc::wrong_family);
    auto socket = bind_one(address, type, options);
    if (socket) return Descriptor::make(std::move(*socket), Descriptor::Type::socket);
    error = socket.error();
    // Moving on after EADDRINUSE would start a second server that gets half of the clients.
    if (error != os_error(EAFNOSUPPORT) && error != os_error(EADDRNOTAVAIL)) break;
  }
  return failure(error);
}

Result<DescriptorPtr> adopt_socket(int fd, int type, bool local, Descriptor::Type as) {
  OwnedFd socket(fd);
  const Result<int> actual = socket_option(fd, SOL_SOCKET, SO_TYPE);
  if (!actual) return failure(actual.error());
  if (*actual != type) return failure(EPROTOTYPE);
  const Result<net::Address> name = socket_name(fd, ::getsockname);
  if (name && name->family() != net::Family::none &&
      (name->family() == net::Family::local) != local) {
    return failure(net::AddressErrc::wrong_family);
  }
  if (const Result<void> made = make_non_blocking(fd); !made) return failure(made.error());
  DescriptorPtr descriptor = Descriptor::make(std::move(socket), as);
  descriptor->expose();
  return descriptor;
}

Result<void> bind_source(int fd, const net::Address& source) noexcept {
  if (source.port() == 0) {
    put_off_choice_of_port(fd);
  } else if (auto reused = set_socket_option(fd, SOL_SOCKET, SO_REUSEADDR, 1); !reused) {
    return reused;
  }
  return checked(::bind(fd, source.native(), source.native_size()));
}

Result<std::size_t> advance_connection(int fd, const net::Address& peer, bool& has_begun) noexcept {
  if (!has_begun) {
    const Result<void> started = checked(::connect(fd, peer.native(), peer.native_size()));
    if (started) return 0;
    const int error = started.error().value();
    // For an IP socket, `EAGAIN` means that there is no port or route to be had.
    if (error == EAGAIN && peer.family() != net::Family::local) return failure(EADDRNOTAVAIL);
    if (error != EINPROGRESS && error != EINTR) return failure(error);
    has_begun = true;
  }
  if (const Result<net::Address> name = socket_name(fd, ::getpeername)) {
    // With nobody listening, TCP connects a socket to itself if it is given the same port.
    if (name->port() != 0 && name == socket_name(fd, ::getsockname)) return failure(ECONNREFUSED);
    return 0;
  }
  // Having no peer proves nothing: on macOS, neither has a connection that has already ended.
  if (const Result<std::size_t> decided = check_ready(fd, true); !decided) return decided;
  const Result<int> error = socket_option(fd, SOL_SOCKET, SO_ERROR);
  if (!error) return failure(error.error());
  return *error == 0 ? Result<std::size_t>(0) : failure(*error);
}

Result<OwnedFd> accept_connection(int listener) noexcept {
  for (;;) {
    auto socket = accept_socket(listener);
    const int error = socket ? 0 : socket.error().value();
    if (error != EINTR && error != ECONNABORTED && error != EPROTO) return socket;
  }
}

template <class Base>
net::Address Socket<Base>::local_address() const noexcept {
  const auto name = [](int fd) { return socket_name(fd, ::getsockname); };
  return with_number(this->descriptor_, name).value_or(net::Address());
}

template <class Base>
net::Address Socket<Base>::peer_address() const noexcept {
  const auto name = [](int fd) { return socket_name(fd, ::getpeername); };
  return with_number(this->descriptor_, name).value_or(net::Address());
}

template <class Base>
Result<void> Socket<Base>::set_send_buffer_size(int bytes) noexcept {
  return bytes > 0 ? set_option(SOL_SOCKET, SO_SNDBUF, bytes) : failure(EINVAL);
}

template <class Base>
Result<void> Socket<Base>::set_receive_buffer_size(int bytes) noexcept {
  return bytes > 0 ? set_option(SOL_SOCKET, SO_RCVBUF, bytes) : failure(EINVAL);
}

template <class Base>
Result<void> Socket<Base>::set_option(int level, int name, int value) noexcept {
  // A listener's connections would inherit that.
  const bool delays = level == IPPROTO_TCP && name == TCP_NODELAY && value == 0;
  if (this->descriptor_ && delays) this->descriptor_->expose();
  return with_number(this->descriptor_,
                     [=](int fd) { return set_socket_option(fd, level, name, value); });
}

template <class Base>
Result<int> Socket<Base>::option(int level, int name) const noexcept {
  return with_number(this->descriptor_, [=](int fd) { return socket_option(fd, level, name); });
}

template class Socket<io::Handle>;
template class Socket<io::Stream>;

}  // namespace weft::reactor::detail
