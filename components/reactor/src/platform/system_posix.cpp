// Linux and FreeBSD.

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "platform/system.hpp"
#include "signal_mask.hpp"

extern "C" char** environ;

namespace weft::reactor::detail {
namespace {

constexpr int socket_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

}  // namespace

Result<OwnedFd> open_socket(int family, int type) noexcept {
  return owned(::socket(family, type | socket_flags, 0));
}

Result<OwnedFd> accept_socket(int listener) noexcept {
  return owned(::accept4(listener, nullptr, nullptr, socket_flags));
}

Result<std::array<OwnedFd, 2>> open_socket_pair() noexcept {
  int ends[2];
  if (::socketpair(AF_UNIX, SOCK_STREAM | socket_flags, 0, ends) < 0) return failure(last_error());
  return std::array{OwnedFd(ends[0]), OwnedFd(ends[1])};
}

Result<std::array<OwnedFd, 2>> open_pipe() noexcept {
  int ends[2];
  if (::pipe2(ends, O_CLOEXEC) < 0) return failure(last_error());
  return std::array{OwnedFd(ends[0]), OwnedFd(ends[1])};
}

// A pipe has no MSG_NOSIGNAL, so the signal is blocked, and taken if it comes.
Result<std::size_t> write_without_sigpipe(int fd, std::span<const iovec> pieces) noexcept {
  sigset_t sigpipe;
  sigemptyset(&sigpipe);
  sigaddset(&sigpipe, SIGPIPE);
  const BlockedSignals blocked(sigpipe);
  const auto count =
      system_call([&] { return ::writev(fd, pieces.data(), static_cast<int>(pieces.size())); });
  if (!count && count.error() == os_error(EPIPE)) {
    const timespec no_time{};
    (void)system_call([&] { return ::sigtimedwait(&sigpipe, nullptr, &no_time); });
  }
  return count;
}

bool sends_obey_dontwait() noexcept { return true; }

int keep_alive_idle_option() noexcept { return TCP_KEEPIDLE; }

Result<std::size_t> sync_file(int fd) noexcept {
  return system_call([&] { return ::fsync(fd); });
}

char** process_environment() noexcept { return environ; }

}  // namespace weft::reactor::detail
