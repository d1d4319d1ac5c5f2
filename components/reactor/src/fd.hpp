#pragma once

// System calls as values. A fiber may change threads between calls, so `errno` is read only in
// `last_error`, which is never inlined.

#include <weft/core/detail/compiler.hpp>
#include <weft/core/result.hpp>

#include <unistd.h>
#include <cerrno>
#include <cstddef>
#include <utility>

namespace weft::reactor::detail {

/// Some systems refuse a count that does not fit an int.
inline constexpr std::size_t longest_transfer = std::size_t{1} << 30;
/// A worker that copied more than this to or from a file would keep other tasks waiting.
inline constexpr std::size_t longest_inline_copy = 262144;

inline std::error_code os_error(int number) noexcept { return {number, std::system_category()}; }
inline std::unexpected<std::error_code> failure(int number) noexcept {
  return std::unexpected(os_error(number));
}
inline std::unexpected<std::error_code> failure(std::error_code error) noexcept {
  return std::unexpected(error);
}

WEFT_OPAQUE std::error_code last_error() noexcept;

inline bool must_wait(const Result<std::size_t>& result) noexcept {
  return !result && result.error() == os_error(EAGAIN);
}

/// The outcome of a call that returns -1 on failure.
inline Result<void> checked(int status) noexcept {
  if (status < 0) return failure(last_error());
  return {};
}

/// Makes a call that returns a count or -1, again if a signal cuts it short.
template <class Call>
Result<std::size_t> system_call(Call call) noexcept {
  for (;;) {
    if (const auto count = call(); count >= 0) return static_cast<std::size_t>(count);
    if (const std::error_code error = last_error(); error.value() != EINTR) return failure(error);
  }
}

class OwnedFd {
 public:
  OwnedFd() = default;
  explicit OwnedFd(int fd) noexcept : fd_(fd) {}
  OwnedFd(OwnedFd&& other) noexcept : fd_(other.release()) {}
  OwnedFd& operator=(OwnedFd&& other) noexcept {
    const OwnedFd previous(std::exchange(fd_, other.release()));
    return *this;
  }
  ~OwnedFd() {
    if (fd_ >= 0) ::close(fd_);
  }

  int get() const noexcept { return fd_; }
  int release() noexcept { return std::exchange(fd_, -1); }

 private:
  int fd_ = -1;
};

/// The outcome of a call that returns a new descriptor or -1.
inline Result<OwnedFd> owned(int fd) noexcept {
  if (fd < 0) return failure(last_error());
  return OwnedFd(fd);
}

/// Close-on-exec, and above the standard three.
Result<OwnedFd> duplicate(int fd) noexcept;

/// Readies a descriptor from elsewhere for a reactor.
Result<void> make_non_blocking(int fd) noexcept;

/// 0 if a read or write would not block, else `EAGAIN`.
Result<std::size_t> check_ready(int fd, bool to_write) noexcept;

}  // namespace weft::reactor::detail
