#pragma once

// Reads and writes that do not block, on a descriptor that must not be made non-blocking: that flag
// belongs to the open file, which `printf`, children and the shell share.

#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <sys/uio.h>
#include <memory>
#include <span>

#include "fd.hpp"

namespace weft::reactor::detail {

/// Part of a `Descriptor`, which calls it with the direction's side locked.
class SharedEnd {
 public:
  enum class Kind : std::uint8_t {
    /// The descriptor is a non-blocking open file of our own, on the same pipe or terminal.
    reopened,
    /// Each call says that it will not wait.
    socket,
    /// Each call follows a `poll`. It blocks only if somebody else takes the input or the room
    /// between the two.
    polled,
    /// What is not cached is read on a pool thread. Writes go to the page cache at once.
    file,
  };

  /// `close` puts /dev/null in the place of `replaced`, unless that is -1.
  SharedEnd(Kind kind, std::size_t longest_write, int replaced) noexcept
      : kind_(kind), longest_write_(longest_write), replaced_(replaced) {}

  /// If not, `read` itself sees to the event that follows its `EAGAIN`.
  bool needs_watching() const noexcept { return kind_ != Kind::file; }
  std::size_t longest_write() const noexcept { return longest_write_; }

  Result<std::size_t> read(Descriptor& owner, io::MutableBytes buffer) noexcept;
  Result<std::size_t> write(int fd, std::span<iovec> pieces) const noexcept;
  /// A file gets back the `unread` bytes that were taken from it.
  void close(int fd, std::size_t unread) noexcept;

 private:
  struct Fetch;

  Result<std::size_t> read_file(Descriptor& owner, io::MutableBytes buffer) noexcept;
  Result<std::size_t> take_fetched(int fd, io::MutableBytes buffer, off_t position) noexcept;
  Result<void> start_fetch(Descriptor& owner, off_t position) noexcept;

  const Kind kind_;
  const std::size_t longest_write_;
  const int replaced_;
  std::shared_ptr<Fetch> fetch_;
};

}  // namespace weft::reactor::detail
