#include "fd.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/select.h>
#include <sys/stat.h>

namespace weft::reactor::detail {
namespace {

/// macOS's `poll` takes a device such as /dev/tty for a bad descriptor, but its `select` does not.
Result<std::size_t> check_device(int fd, bool to_write) noexcept {
  struct stat status{};
  if (::fstat(fd, &status) < 0 || !S_ISCHR(status.st_mode)) return failure(EBADF);
  if (fd >= FD_SETSIZE) return failure(ENOTSUP);
  const auto count = system_call([&] {
    fd_set one;
    FD_ZERO(&one);
    FD_SET(fd, &one);
    timeval no_time{};
    return ::select(fd + 1, to_write ? nullptr : &one, to_write ? &one : nullptr, nullptr,
                    &no_time);
  });
  if (!count) return count;
  return *count == 0 ? failure(EAGAIN) : Result<std::size_t>(0);
}

}  // namespace

std::error_code last_error() noexcept { return os_error(*weft::detail::opaque(&errno)); }

Result<OwnedFd> duplicate(int fd) noexcept {
  return owned(::fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
}

Result<void> make_non_blocking(int fd) noexcept {
  const int flags = ::fcntl(fd, F_GETFL);
  return checked(flags < 0 ? flags : ::fcntl(fd, F_SETFL, flags | O_NONBLOCK));
}

Result<std::size_t> check_ready(int fd, bool to_write) noexcept {
  pollfd question{
      .fd = fd, .events = static_cast<short>(to_write ? POLLOUT : POLLIN), .revents = 0};
  const auto count = system_call([&] { return ::poll(&question, 1, 0); });
  if (!count) return count;
  if (fd < 0) return failure(EBADF);
  if ((question.revents & POLLNVAL) != 0) return check_device(fd, to_write);
  if (*count == 0) return failure(EAGAIN);
  return 0;
}

}  // namespace weft::reactor::detail
