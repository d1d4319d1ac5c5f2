#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <cstring>
#include <string>
#include <tuple>

#include "platform/system.hpp"

namespace weft::reactor::detail {
namespace {

/// Which pipe or terminal it is. /dev/tty and the like stand for different ones at different times.
auto identity_of(int fd) noexcept {
  struct stat status{};
  ::fstat(fd, &status);
  unsigned terminal = 0;
  ::ioctl(fd, TIOCGDEV, &terminal);
  return std::tuple(status.st_dev, status.st_ino, terminal);
}

}  // namespace

void put_off_choice_of_port(int fd) noexcept {
  const int on = 1;
  ::setsockopt(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &on, sizeof on);
}

bool set_input_counting(int fd, bool on) noexcept {
  const int value = on ? 1 : 0;
  return ::setsockopt(fd, IPPROTO_TCP, TCP_INQ, &value, sizeof value) == 0;
}

Result<std::size_t> receive_and_count(int fd, io::MutableBytes buffer,
                                      Leftover& leftover) noexcept {
  int queued = 0;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof queued)> control{};
  iovec piece{buffer.data(), buffer.size()};
  msghdr message{};
  message.msg_iov = &piece;
  message.msg_iovlen = 1;
  message.msg_control = control.data();
  message.msg_controllen = control.size();
  const auto count = system_call([&] { return ::recvmsg(fd, &message, 0); });
  const cmsghdr* note = count ? CMSG_FIRSTHDR(&message) : nullptr;
  if (note && note->cmsg_level == IPPROTO_TCP && note->cmsg_type == TCP_CM_INQ) {
    std::memcpy(&queued, CMSG_DATA(note), sizeof queued);
    leftover = queued == 0 ? Leftover::none : Leftover::some;
  }
  return count;
}

Result<std::size_t> read_cached(int fd, io::MutableBytes buffer, std::uint64_t offset) noexcept {
  const iovec piece{buffer.data(), buffer.size()};
  return system_call(
      [&] { return ::preadv2(fd, &piece, 1, static_cast<off_t>(offset), RWF_NOWAIT); });
}

Result<std::size_t> read_cached_next(int fd, io::MutableBytes buffer) noexcept {
  return read_cached(fd, buffer, static_cast<std::uint64_t>(off_t{-1}));
}

bool reopen_non_blocking(int fd) noexcept {
  // Opening the master of a pseudo-terminal again would make a new one.
  if (unsigned number = 0; ::ioctl(fd, TIOCGPTN, &number) == 0) return false;
  const int flags = ::fcntl(fd, F_GETFL);
  const std::string path = "/proc/self/fd/" + std::to_string(fd);
  const auto fresh =
      owned(::open(path.c_str(), (flags & O_ACCMODE) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
  if (!fresh || identity_of(fresh->get()) != identity_of(fd)) return false;
  // A pipe in packet mode stays so.
  if ((flags & O_DIRECT) != 0) ::fcntl(fresh->get(), F_SETFL, O_DIRECT | O_NONBLOCK);
  const bool closes_on_exec = (::fcntl(fd, F_GETFD) & FD_CLOEXEC) != 0;
  return ::dup3(fresh->get(), fd, closes_on_exec ? O_CLOEXEC : 0) >= 0;
}

Result<OwnedFd> open_exit_notice(pid_t child) noexcept {
  return owned(static_cast<int>(::syscall(SYS_pidfd_open, child, 0)));
}

bool has_abstract_sockets() noexcept { return true; }

}  // namespace weft::reactor::detail
