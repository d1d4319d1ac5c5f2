#pragma once

#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/job_operation.hpp>
#include <weft/reactor/stream.hpp>

#include <cstdint>
#include <optional>
#include <string>

namespace weft::reactor::detail {

class FileState;

/// A read, write or sync, which goes on after a short count if it is `whole`.
class FileTransfer : public JobOperation {
 public:
  enum class Kind : std::uint8_t { read, write, sync };

  /// On a busy reactor, a read joins the batch instead of asking the page cache by itself.
  bool try_alone();
  bool try_complete() final;

 protected:
  /// With no `offset` it uses the file's position, and moves it.
  FileTransfer(std::shared_ptr<FileState> file, Kind kind, io::Bytes memory,
               std::optional<std::uint64_t> offset, bool whole) noexcept
      : file_(std::move(file)), memory_(memory), offset_(offset), kind_(kind), whole_(whole) {}
  FileTransfer(FileTransfer&&) = default;
  FileTransfer& operator=(FileTransfer&&) = default;
  ~FileTransfer() = default;

  Result<std::size_t> conclude(Outcome outcome);

  std::size_t written_ = 0;

 private:
  /// True if it is over.
  bool finish_or_make_job(bool asks_cache);

  std::shared_ptr<FileState> file_;
  io::Bytes memory_;
  std::optional<std::uint64_t> offset_;
  std::size_t done_ = 0;
  std::error_code error_;
  Kind kind_;
  bool whole_;
  bool is_over_ = false;
};

}  // namespace weft::reactor::detail

namespace weft::io {

struct OpenOptions {
  bool read = true;
  bool write = false;
  /// Every write goes to the end. Implies `write`.
  bool append = false;
  /// `create`, `create_new` and `truncate` need `write` or `append`.
  bool create = false;
  /// Fails with `EEXIST` if there is such a file.
  bool create_new = false;
  bool truncate = false;
  /// Of a new file, before the umask.
  unsigned permissions = 0666;
};

/// A file with offsets. Calls park a task and block a plain thread, but never a worker.
///
/// Errors: `Errc::cancelled`, `Errc::timed_out`, `Errc::closed` and the system's. A disk cannot be
/// interrupted, so a read, a write or an `open` that changes anything is waited for once it has
/// begun, and gives its own result; in a select it wins as it begins. An interrupted `sync`, or any
/// other `open`, is left to finish alone.
///
/// Thread-safe, but calls that use the position must not overlap.
class File {
 public:
  using Open = reactor::detail::Offloaded<File>;
  class Transfer;
  class TransferAll;

  File() = default;
  File(File&&) noexcept = default;
  File& operator=(File&& other) noexcept;
  ~File() { close(); }

  /// Errors include `EISDIR`, and `ESPIPE` for a FIFO or terminal; see `PipeReader::adopt`.
  [[nodiscard]] static Result<File> open(std::string path, OpenOptions options = {});
  static Open async_open(std::string path, OpenOptions options = {});

  /// Opens for reading and writing, new or emptied.
  [[nodiscard]] static Result<File> create(std::string path);
  static Open async_create(std::string path);

  /// Takes over an open file, also on failure, with the errors of `open`. The position starts at
  /// the descriptor's offset, and `close` leaves that at the position, for whoever shares it.
  [[nodiscard]] static Result<File> adopt(int fd);
  /// Like `close`, but hands over the descriptor, with its offset at the position. Errors:
  /// `Errc::closed`; `EBUSY` while an operation uses it, and the file then stays as it was.
  [[nodiscard]] Result<int> release() noexcept;

  /// 0 at the end of the file. It may give less than is there.
  [[nodiscard]] Result<std::size_t> read(MutableBytes buffer);
  Transfer async_read(MutableBytes buffer) noexcept;
  [[nodiscard]] Result<std::size_t> read_at(MutableBytes buffer, std::uint64_t offset);
  Transfer async_read_at(MutableBytes buffer, std::uint64_t offset) noexcept;

  /// Error: `IoErrc::end_of_stream`, which leaves the position as it was.
  [[nodiscard]] Result<void> read_exact(MutableBytes buffer);
  TransferAll async_read_exact(MutableBytes buffer) noexcept;
  [[nodiscard]] Result<void> read_exact_at(MutableBytes buffer, std::uint64_t offset);
  TransferAll async_read_exact_at(MutableBytes buffer, std::uint64_t offset) noexcept;

  [[nodiscard]] Result<std::size_t> write(Bytes data);
  Transfer async_write(Bytes data) noexcept;
  /// `EINVAL` if the file was opened to append.
  [[nodiscard]] Result<std::size_t> write_at(Bytes data, std::uint64_t offset);
  Transfer async_write_at(Bytes data, std::uint64_t offset) noexcept;

  /// Sets `*written` to how much went out, also after an error.
  [[nodiscard]] Result<void> write_all(Bytes data, std::size_t* written = nullptr);
  TransferAll async_write_all(Bytes data) noexcept;
  [[nodiscard]] Result<void> write_all_at(Bytes data, std::uint64_t offset,
                                          std::size_t* written = nullptr);
  TransferAll async_write_all_at(Bytes data, std::uint64_t offset) noexcept;

  /// `fsync`.
  [[nodiscard]] Result<void> sync();
  TransferAll async_sync() noexcept;

  [[nodiscard]] Result<std::uint64_t> size() const noexcept;
  [[nodiscard]] std::uint64_t position() const noexcept;
  void seek(std::uint64_t position) noexcept;

  /// Later calls end with `Errc::closed`; those under way finish. Only `sync` reports late errors.
  void close() noexcept;
  [[nodiscard]] bool is_open() const noexcept { return native_handle() >= 0; }
  /// -1 once closed. The descriptor's own offset is not this file's position.
  [[nodiscard]] int native_handle() const noexcept;

 private:
  std::shared_ptr<reactor::detail::FileState> state_;
};

/// A file operation that gives a count.
class [[nodiscard]] File::Transfer final : public reactor::detail::FileTransfer {
 public:
  Result<std::size_t> take(Outcome outcome) { return conclude(outcome); }

 private:
  friend File;
  Transfer(std::shared_ptr<reactor::detail::FileState> file, Kind kind, Bytes memory,
           std::optional<std::uint64_t> offset) noexcept
      : FileTransfer(std::move(file), kind, memory, offset, false) {}
};

/// A file operation that does all or fails.
class [[nodiscard]] File::TransferAll final : public reactor::detail::FileTransfer {
 public:
  Result<void> take(Outcome outcome);

  /// How much of a write went out. Waiting again goes on there.
  std::size_t written() const noexcept { return written_; }

 private:
  friend File;
  TransferAll(std::shared_ptr<reactor::detail::FileState> file, Kind kind, Bytes memory,
              std::optional<std::uint64_t> offset) noexcept
      : FileTransfer(std::move(file), kind, memory, offset, kind != Kind::sync) {}
};

/// The whole of a file, also one that reports no size, as in /proc. Errors: those of `File::open`,
/// and `IoErrc::too_large` past `limit` bytes.
[[nodiscard]] Result<std::string> read_file(std::string path,
                                            std::size_t limit = default_read_limit);
reactor::detail::Offloaded<std::string> async_read_file(std::string path,
                                                        std::size_t limit = default_read_limit);

}  // namespace weft::io
