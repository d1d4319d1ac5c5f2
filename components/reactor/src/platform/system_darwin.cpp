// macOS sets a descriptor's flags only after making it.

#include <crt_externs.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "platform/system.hpp"

namespace weft::reactor::detail {
namespace {

Result<OwnedFd> finish_socket(Result<OwnedFd> socket) noexcept {
  if (!socket) return socket;
  const int on = 1;
  ::fcntl(socket->get(), F_SETFD, FD_CLOEXEC);
  ::setsockopt(socket->get(), SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on);
  if (const Result<void> made = make_non_blocking(socket->get()); !made) {
    return failure(made.error());
  }
  return socket;
}

}  // namespace

Result<OwnedFd> open_socket(int family, int type) noexcept {
  return finish_socket(owned(::socket(family, type, 0)));
}

Result<OwnedFd> accept_socket(int listener) noexcept {
  return finish_socket(owned(::accept(listener, nullptr, nullptr)));
}

Result<std::array<OwnedFd, 2>> open_socket_pair() noexcept {
  int ends[2];
  if (::socketpair(AF_UNIX, SOCK_STREAM, 0, ends) < 0) return failure(last_error());
  auto first = finish_socket(OwnedFd(ends[0]));
  auto second = finish_socket(OwnedFd(ends[1]));
  if (!first || !second) return failure(first ? second.error() : first.error());
  return std::array{std::move(*first), std::move(*second)};
}

Result<std::array<OwnedFd, 2>> open_pipe() noexcept {
  int ends[2];
  if (::pipe(ends) < 0) return failure(last_error());
  for (const int end : ends) ::fcntl(end, F_SETFD, FD_CLOEXEC);
  return std::array{OwnedFd(ends[0]), OwnedFd(ends[1])};
}

// SIGPIPE goes to the whole process here, so blocking it on this thread would not do.
Result<std::size_t> write_without_sigpipe(int fd, std::span<const iovec> pieces) noexcept {
  ::fcntl(fd, F_SETNOSIGPIPE, 1);
  return system_call([&] { return ::writev(fd, pieces.data(), static_cast<int>(pieces.size())); });
}

bool sends_obey_dontwait() noexcept { return false; }

int keep_alive_idle_option() noexcept { return TCP_KEEPALIVE; }

// `fsync` stops at the drive's cache, but not every file system has the stronger call.
Result<std::size_t> sync_file(int fd) noexcept {
  const auto full = system_call([&] { return ::fcntl(fd, F_FULLFSYNC); });
  if (full || full.error() == os_error(EIO)) return full;
  return system_call([&] { return ::fsync(fd); });
}

char** process_environment() noexcept { return *::_NSGetEnviron(); }

}  // namespace weft::reactor::detail
