#pragma once

// `io::Handle` states the errors, cancellation and thread safety of every call here.

#include <weft/reactor/stream.hpp>

namespace weft::io {

/// The reading half of a `Stream`.
class PipeReader : private Stream {
 public:
  using Stream::Read, Stream::ReadAll, Stream::ReadExact;
  using Stream::Stream;

  /// Takes over a pipe, FIFO, terminal or socket, also on failure. It stays as blocking as it was
  /// for whoever shares it. Error: `ENOTSUP` for a regular file, which is for `File`.
  ///
  /// Descriptors 0 to 2 are never closed, and may be files: this is then like `standard_input`. But
  /// closing the stream puts /dev/null in the place of a pipe or socket, for the other end to see.
  [[nodiscard]] static Result<PipeReader> adopt(int fd);

  using Stream::async_read, Stream::async_read_all, Stream::async_read_exact;
  using Stream::close, Stream::is_open, Stream::native_handle;
  using Stream::read, Stream::read_all, Stream::read_exact;
};

/// The writing half of a `Stream`.
class PipeWriter : private Stream {
 public:
  using Stream::Stream;
  using Stream::Write, Stream::WriteAll;

  /// See `PipeReader::adopt`.
  [[nodiscard]] static Result<PipeWriter> adopt(int fd);

  using Stream::async_write, Stream::async_write_all;
  using Stream::async_write_all_vectored, Stream::async_write_vectored;
  using Stream::close, Stream::is_open, Stream::native_handle;
  using Stream::write, Stream::write_all, Stream::write_all_vectored, Stream::write_vectored;
};

struct Pipe {
  PipeReader reader;
  PipeWriter writer;
};

/// Errors: the system's, such as `EMFILE`.
[[nodiscard]] Result<Pipe> pipe();

}  // namespace weft::io
