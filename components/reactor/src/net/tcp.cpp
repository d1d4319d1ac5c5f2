#include <weft/core/wait.hpp>
#include <weft/reactor/tcp.hpp>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <limits>

#include "net/sockets.hpp"
#include "platform/system.hpp"

namespace weft::net {

using namespace reactor::detail;

Result<TcpStream> TcpStream::connect(const Endpoint& endpoint) {
  return weft::wait(async_connect(endpoint));
}

TcpStream::Connect TcpStream::async_connect(const Endpoint& endpoint) {
  return Connect(Connecting(endpoint, false));
}

Result<TcpStream> TcpStream::connect_from(const Address& local, const Endpoint& endpoint) {
  return weft::wait(async_connect_from(local, endpoint));
}

TcpStream::Connect TcpStream::async_connect_from(const Address& local, const Endpoint& endpoint) {
  return Connect(Connecting(endpoint, local));
}

Result<TcpStream> TcpStream::adopt(int fd) {
  return wrap<TcpStream>(adopt_socket(fd, SOCK_STREAM, false, Descriptor::Type::tcp_stream));
}

Result<void> TcpStream::set_no_delay(bool on) noexcept {
  return set_option(IPPROTO_TCP, TCP_NODELAY, on ? 1 : 0);
}

Result<void> TcpStream::set_keep_alive(std::optional<KeepAlive> keep_alive) noexcept {
  if (keep_alive) {
    const std::array<std::pair<int, std::int64_t>, 3> settings{
        {{keep_alive_idle_option(), keep_alive->idle.count()},
         {TCP_KEEPINTVL, keep_alive->interval.count()},
         {TCP_KEEPCNT, keep_alive->probes}}};
    for (const auto& [name, value] : settings) {
      if (value < 1 || value > std::numeric_limits<int>::max()) return failure(EINVAL);
      if (auto set = set_option(IPPROTO_TCP, name, static_cast<int>(value)); !set) return set;
    }
  }
  return set_option(SOL_SOCKET, SO_KEEPALIVE, keep_alive ? 1 : 0);
}

void TcpStream::reset() noexcept {
  (void)with_number(descriptor_, [](int fd) {
    const linger not_at_all{.l_onoff = 1, .l_linger = 0};
    return checked(::setsockopt(fd, SOL_SOCKET, SO_LINGER, &not_at_all, sizeof not_at_all));
  });
  close();
}

Result<TcpListener> TcpListener::bind(const Endpoint& endpoint, ListenOptions options) {
  return weft::wait(async_bind(endpoint, options));
}

TcpListener::Bind TcpListener::async_bind(const Endpoint& endpoint, ListenOptions options) {
  return {async_resolve(endpoint), [options](const std::vector<Address>& addresses) {
            return wrap<TcpListener>(bind_first(addresses, SOCK_STREAM, false, options));
          }};
}

Result<TcpListener> TcpListener::adopt(int fd) {
  return wrap<TcpListener>(adopt_socket(fd, SOCK_STREAM, false, Descriptor::Type::socket));
}

Result<int> TcpListener::release() noexcept { return release_number(descriptor_); }

Result<TcpStream> TcpListener::accept() { return weft::wait(async_accept()); }

TcpListener::Accept TcpListener::async_accept() { return Accept(Accepting(descriptor_, false)); }

}  // namespace weft::net
