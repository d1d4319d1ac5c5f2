#pragma once

// What differs between systems, beside the poller. New descriptors are close-on-exec.

#include <weft/reactor/bytes.hpp>

#include <sys/types.h>
#include <sys/uio.h>
#include <array>
#include <cstdint>
#include <span>

#include "fd.hpp"

namespace weft::reactor::detail {

// These sockets are non-blocking.
Result<OwnedFd> open_socket(int family, int type) noexcept;
Result<OwnedFd> accept_socket(int listener) noexcept;
Result<std::array<OwnedFd, 2>> open_socket_pair() noexcept;

/// The reading end comes first. Both block.
Result<std::array<OwnedFd, 2>> open_pipe() noexcept;
Result<std::size_t> write_without_sigpipe(int fd, std::span<const iovec> pieces) noexcept;

/// The TCP option for the time before the first keep-alive probe.
int keep_alive_idle_option() noexcept;

/// Lets `connect` choose the port of a socket bound to port 0, which can then serve many peers.
void put_off_choice_of_port(int fd) noexcept;

/// Whether a receive left anything in the socket, be it only the end of the stream.
enum class Leftover : std::uint8_t { unknown, none, some };
/// False if the system cannot tell a TCP socket's `Leftover`.
bool set_input_counting(int fd, bool on) noexcept;
/// `recv`, which sets `leftover` if it can.
Result<std::size_t> receive_and_count(int fd, io::MutableBytes buffer, Leftover& leftover) noexcept;

/// Makes the file's data durable.
Result<std::size_t> sync_file(int fd) noexcept;

/// Reads what is in the page cache. Any error means that a blocking read is needed.
Result<std::size_t> read_cached(int fd, io::MutableBytes buffer, std::uint64_t offset) noexcept;
/// The same from the file's position, which it moves on.
Result<std::size_t> read_cached_next(int fd, io::MutableBytes buffer) noexcept;

/// Makes `fd` a new, non-blocking open file on the same pipe or terminal, and so leaves alone those
/// who share the old one. False, having done nothing, if that cannot be had.
bool reopen_non_blocking(int fd) noexcept;
/// Whether `MSG_DONTWAIT` keeps a send on a blocking socket from waiting.
bool sends_obey_dontwait() noexcept;

/// A descriptor that turns readable when the child ends, if the system has such a thing.
Result<OwnedFd> open_exit_notice(pid_t child) noexcept;

/// Whether a socket path may start with NUL.
bool has_abstract_sockets() noexcept;

char** process_environment() noexcept;

}  // namespace weft::reactor::detail
