#pragma once

// `io::Handle` states the errors, cancellation and thread safety of every call here.

#include <weft/reactor/bytes.hpp>
#include <weft/reactor/detail/reading.hpp>
#include <weft/reactor/detail/writing.hpp>
#include <weft/reactor/errors.hpp>
#include <weft/reactor/handle.hpp>

#include <span>
#include <string>

namespace weft::io {

/// How much `read_all` and `read_file` accept unless told otherwise.
inline constexpr std::size_t default_read_limit = std::size_t{1} << 30;

/// What sockets and pipes share. A read of any kind that fails, is interrupted or loses a select
/// consumes nothing. A write to a closed peer is `EPIPE`, and never raises `SIGPIPE`.
class Stream : public Handle {
 public:
  using Handle::Handle;
  class Read;
  class ReadExact;
  class ReadAll;
  class Write;
  class WriteAll;

  /// At least one byte; 0 at the end of the stream, or if `buffer` is empty.
  [[nodiscard]] Result<std::size_t> read(MutableBytes buffer);
  Read async_read(MutableBytes buffer) noexcept;

  /// Fills `buffer`. Error: `IoErrc::end_of_stream`.
  [[nodiscard]] Result<void> read_exact(MutableBytes buffer);
  ReadExact async_read_exact(MutableBytes buffer) noexcept;

  /// Everything up to the end of the stream. Error: `IoErrc::too_large` past `limit` bytes.
  [[nodiscard]] Result<std::string> read_all(std::size_t limit = default_read_limit);
  ReadAll async_read_all(std::size_t limit = default_read_limit) noexcept;

  /// As much as fits: at least one byte, unless there are none. After an error nothing went out.
  [[nodiscard]] Result<std::size_t> write(Bytes data);
  Write async_write(Bytes data) noexcept;

  /// `write` for several pieces, in one system call.
  [[nodiscard]] Result<std::size_t> write_vectored(std::span<const Bytes> pieces);
  Write async_write_vectored(std::span<const Bytes> pieces) noexcept;

  /// Sets `*written` to how much went out, also after an error.
  [[nodiscard]] Result<void> write_all(Bytes data, std::size_t* written = nullptr);
  WriteAll async_write_all(Bytes data) noexcept;

  [[nodiscard]] Result<void> write_all_vectored(std::span<const Bytes> pieces,
                                                std::size_t* written = nullptr);
  WriteAll async_write_all_vectored(std::span<const Bytes> pieces) noexcept;
};

class [[nodiscard]] Stream::Read final : public reactor::detail::Reading {
 public:
  Result<std::size_t> take(Outcome outcome) noexcept { return finish(outcome); }

 private:
  friend Stream;
  Read(reactor::detail::DescriptorPtr descriptor, MutableBytes buffer) noexcept
      : Reading(std::move(descriptor), buffer, false) {}

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;
};

class [[nodiscard]] Stream::ReadExact final : public reactor::detail::Reading {
 public:
  Result<void> take(Outcome outcome) noexcept { return finish_without_count(outcome); }

 private:
  friend Stream;
  ReadExact(reactor::detail::DescriptorPtr descriptor, MutableBytes buffer) noexcept
      : Reading(std::move(descriptor), buffer, true) {}

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;
  std::size_t bytes_wanted() const noexcept override { return buffer_.size(); }
};

class [[nodiscard]] Stream::ReadAll final : public reactor::detail::Reading {
 public:
  Result<std::string> take(Outcome outcome) noexcept;

 private:
  friend Stream;
  ReadAll(reactor::detail::DescriptorPtr descriptor, std::size_t limit) noexcept;

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;
  std::size_t bytes_wanted() const noexcept override { return limit_ + 1; }

  std::size_t limit_;
  std::string text_;
};

class [[nodiscard]] Stream::Write final : public reactor::detail::Writing {
 public:
  Result<std::size_t> take(Outcome outcome) noexcept { return finish(outcome); }

 private:
  friend Stream;
  Write(reactor::detail::DescriptorPtr descriptor, Bytes head, std::span<const Bytes> tail) noexcept
      : Writing(std::move(descriptor), head, tail, false) {}
};

/// Unlike other operations, this one may have done part of its work when it loses a select or is
/// interrupted. Keep it in a variable: `written` says how much, and waiting again goes on there.
class [[nodiscard]] Stream::WriteAll final : public reactor::detail::Writing {
 public:
  Result<void> take(Outcome outcome) noexcept { return finish_without_count(outcome); }

  std::size_t written() const noexcept { return written_; }

 private:
  friend Stream;
  WriteAll(reactor::detail::DescriptorPtr descriptor, Bytes head,
           std::span<const Bytes> tail) noexcept
      : Writing(std::move(descriptor), head, tail, true) {}
};

inline Stream::Read Stream::async_read(MutableBytes buffer) noexcept {
  return {descriptor_, buffer};
}

inline Stream::ReadExact Stream::async_read_exact(MutableBytes buffer) noexcept {
  return {descriptor_, buffer};
}

inline Stream::ReadAll Stream::async_read_all(std::size_t limit) noexcept {
  return {descriptor_, limit};
}

inline Stream::Write Stream::async_write(Bytes data) noexcept { return {descriptor_, data, {}}; }

inline Stream::Write Stream::async_write_vectored(std::span<const Bytes> pieces) noexcept {
  return {descriptor_, {}, pieces};
}

inline Stream::WriteAll Stream::async_write_all(Bytes data) noexcept {
  return {descriptor_, data, {}};
}

inline Stream::WriteAll Stream::async_write_all_vectored(std::span<const Bytes> pieces) noexcept {
  return {descriptor_, {}, pieces};
}

}  // namespace weft::io
