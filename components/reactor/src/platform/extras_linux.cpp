#include <sys/syscall.h>

#include "platform/system.hpp"

namespace weft::reactor::detail {

Result<std::size_t> read_cached(int fd, io::MutableBytes buffer, std::uint64_t offset) noexcept {
  const iovec piece{buffer.data(), buffer.size()};
  return system_call(
      [&] { return ::preadv2(fd, &piece, 1, static_cast<off_t>(offset), RWF_NOWAIT); });
}

Result<OwnedFd> open_exit_notice(pid_t child) noexcept {
  return owned(static_cast<int>(::syscall(SYS_pidfd_open, child, 0)));
}

bool has_abstract_sockets() noexcept { return true; }

}  // namespace weft::reactor::detail
