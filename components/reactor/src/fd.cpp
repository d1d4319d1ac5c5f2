#include "fd.hpp"

#include <fcntl.h>
#include <poll.h>

namespace weft::reactor::detail {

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
  if (fd < 0 || (question.revents & POLLNVAL) != 0) return failure(EBADF);
  if (*count == 0) return failure(EAGAIN);
  return 0;
}

}  // namespace weft::reactor::detail
