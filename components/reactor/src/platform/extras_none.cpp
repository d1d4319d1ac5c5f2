// Systems without Linux's shortcuts. Callers fall back on a thread, or on `poll`.

#include <sys/socket.h>

#include "platform/system.hpp"

namespace weft::reactor::detail {

void put_off_choice_of_port(int /*fd*/) noexcept {}

bool set_input_counting(int /*fd*/, bool /*on*/) noexcept { return false; }

Result<std::size_t> receive_and_count(int fd, io::MutableBytes buffer,
                                      Leftover& /*leftover*/) noexcept {
  return system_call([&] { return ::recv(fd, buffer.data(), buffer.size(), 0); });
}

Result<std::size_t> read_cached(int /*fd*/, io::MutableBytes /*buffer*/,
                                std::uint64_t /*offset*/) noexcept {
  return failure(ENOTSUP);
}

Result<std::size_t> read_cached_next(int /*fd*/, io::MutableBytes /*buffer*/) noexcept {
  return failure(ENOTSUP);
}

// Opening /dev/fd/N only duplicates the descriptor here.
bool reopen_non_blocking(int /*fd*/) noexcept { return false; }

Result<OwnedFd> open_exit_notice(pid_t /*child*/) noexcept { return failure(ENOTSUP); }

bool has_abstract_sockets() noexcept { return false; }

}  // namespace weft::reactor::detail
