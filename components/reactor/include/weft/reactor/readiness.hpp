#pragma once

// Waiting on a descriptor that somebody else owns, such as a database client's. As with `poll`, it
// is ready while a call would not block, which includes errors and the end of the stream. Its flags
// are left alone, and it must stay open during the wait. Thread-safe. For many waits on one
// descriptor, a `Watcher` is cheaper.

#include <weft/reactor/detail/descriptor_operation.hpp>

namespace weft::io {

class [[nodiscard]] Ready final : public reactor::detail::DescriptorOperation {
 public:
  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;
  Result<void> take(Outcome outcome) noexcept;

 private:
  friend Ready async_wait_readable(int fd) noexcept;
  friend Ready async_wait_writable(int fd) noexcept;
  Ready(int fd, reactor::detail::Direction direction) noexcept;

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;
  void stop_watching() noexcept;

  int fd_;
  reactor::detail::Direction wanted_;
  std::error_code error_;
};

/// Errors: `Errc::cancelled`, `Errc::timed_out`, `EBADF`.
[[nodiscard]] Result<void> wait_readable(int fd);
inline Ready async_wait_readable(int fd) noexcept { return {fd, reactor::detail::Direction::read}; }

[[nodiscard]] Result<void> wait_writable(int fd);
inline Ready async_wait_writable(int fd) noexcept {
  return {fd, reactor::detail::Direction::write};
}

}  // namespace weft::io
