#include <weft/core/wait.hpp>
#include <weft/reactor/unix_socket.hpp>

#include <sys/socket.h>

#include "net/sockets.hpp"
#include "platform/system.hpp"

namespace weft::net {

using namespace reactor::detail;

Result<UnixStream> UnixStream::connect(std::string_view path) {
  return weft::wait(async_connect(path));
}

UnixStream::Connect UnixStream::async_connect(std::string_view path) {
  return Connect(Connecting(Result<Endpoint>(Address::from_path(path)), true));
}

Result<std::pair<UnixStream, UnixStream>> UnixStream::pair() {
  auto ends = open_socket_pair();
  if (!ends) return failure(ends.error());
  const auto stream = [](OwnedFd& end) {
    return weft::detail::Access::make<UnixStream>(
        Descriptor::make(std::move(end), Descriptor::Type::socket));
  };
  return std::pair(stream((*ends)[0]), stream((*ends)[1]));
}

Result<UnixStream> UnixStream::adopt(int fd) {
  return wrap<UnixStream>(adopt_socket(fd, SOCK_STREAM, true, Descriptor::Type::socket));
}

Result<UnixListener> UnixListener::bind(std::string_view path, ListenOptions options) {
  const Result<Address> address = Address::from_path(path);
  if (!address) return failure(address.error());
  return wrap<UnixListener>(bind_first({*address}, SOCK_STREAM, true, options));
}

Result<UnixListener> UnixListener::adopt(int fd) {
  return wrap<UnixListener>(adopt_socket(fd, SOCK_STREAM, true, Descriptor::Type::socket));
}

Result<int> UnixListener::release() noexcept { return release_number(descriptor_); }

Result<UnixStream> UnixListener::accept() { return weft::wait(async_accept()); }

UnixListener::Accept UnixListener::async_accept() { return Accept(Accepting(descriptor_, true)); }

}  // namespace weft::net
