#pragma once

#include <weft/reactor/stream.hpp>
#include <weft/tls/detail/stream_operation.hpp>
#include <weft/tls/errors.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::tls {

enum class Version : std::uint8_t { tls_1_2, tls_1_3 };

struct PeerCertificate {
  /// As in `CN=alice,O=Example`.
  std::string subject{};
  /// Its alternative DNS names, e-mail addresses and URIs.
  std::vector<std::string> names{};
  std::string pem{};
};

/// What a handshake has settled.
struct Negotiated {
  Version version = Version::tls_1_3;
  std::string cipher{};
  /// By ALPN; empty unless both sides offered some.
  std::string protocol{};
  /// The name that the client asked for, by SNI; empty if it gave none.
  std::string server_name{};
  bool resumed = false;
  std::optional<PeerCertificate> peer{};
};

/// A TLS connection, from a `Client` or a `Server`. It has the calls of `io::Stream`, and the first
/// of them does the handshake.
///
/// Any number of tasks and threads may use one at once; only moving and destroying it need it to
/// themselves. A call that waits can end with `Errc::cancelled`, `Errc::timed_out`, `Errc::closed`,
/// an error of TLS or one of the transport. The first two leave the stream fit for use: a read has
/// consumed nothing, and a write says how much it took. A default or moved-from stream is closed.
class Stream {
 public:
  class Handshake;
  class Read;
  class ReadExact;
  class ReadAll;
  class Write;
  class WriteAll;
  class Flush;
  class Shutdown;

  Stream() = default;
  Stream(Stream&&) noexcept = default;
  Stream& operator=(Stream&& other) noexcept;
  ~Stream() { close(); }

  /// After an interruption the next call goes on where this one stopped. A TLS 1.3 client learns
  /// only from its first read that the server has refused its certificate.
  [[nodiscard]] Result<void> handshake();
  Handshake async_handshake() noexcept;

  /// Errors: `ENOTCONN` until the handshake is done; `Errc::closed`.
  [[nodiscard]] Result<Negotiated> negotiated() const;

  /// At least one byte; 0 after the peer's `shutdown`, or if `buffer` is empty. Any other end of
  /// the connection is an error, such as `TlsErrc::truncated`.
  [[nodiscard]] Result<std::size_t> read(io::MutableBytes buffer);
  Read async_read(io::MutableBytes buffer) noexcept;

  /// Fills `buffer`. Error: `IoErrc::end_of_stream`.
  [[nodiscard]] Result<void> read_exact(io::MutableBytes buffer);
  ReadExact async_read_exact(io::MutableBytes buffer) noexcept;

  /// Everything up to the peer's `shutdown`. Error: `IoErrc::too_large` past `limit` bytes.
  [[nodiscard]] Result<std::string> read_all(std::size_t limit = io::default_read_limit);
  ReadAll async_read_all(std::size_t limit = io::default_read_limit) noexcept;

  /// Takes at least one byte, unless there are none, and at most 64 KiB. One that reports an
  /// interruption or loses a select has taken nothing. What it has taken goes out with no further
  /// call, though perhaps only after it has returned.
  [[nodiscard]] Result<std::size_t> write(io::Bytes data);
  Write async_write(io::Bytes data) noexcept;

  /// `write` for several pieces, which share records.
  [[nodiscard]] Result<std::size_t> write_vectored(std::span<const io::Bytes> pieces);
  Write async_write_vectored(std::span<const io::Bytes> pieces) noexcept;

  /// Succeeds once the transport has it all. Sets `*written` to how much was taken, also after an
  /// error.
  [[nodiscard]] Result<void> write_all(io::Bytes data, std::size_t* written = nullptr);
  WriteAll async_write_all(io::Bytes data) noexcept;

  [[nodiscard]] Result<void> write_all_vectored(std::span<const io::Bytes> pieces,
                                                std::size_t* written = nullptr);
  WriteAll async_write_all_vectored(std::span<const io::Bytes> pieces) noexcept;

  /// Waits until the transport has all that writes have taken.
  [[nodiscard]] Result<void> flush();
  Flush async_flush() noexcept;

  /// Tells the peer that no more data will come, and then does `flush`. The peer can still answer.
  /// Later writes give `EPIPE`. If it is interrupted or loses a select, it may have told the peer.
  [[nodiscard]] Result<void> shutdown();
  Shutdown async_shutdown() noexcept;

  /// Has both sides change their keys, from our next write on. It never waits. Errors: `ENOTSUP`
  /// with TLS 1.2, `ENOTCONN` until the handshake is done, and those of a write.
  [[nodiscard]] Result<void> update_keys();

  /// Closes the transport, drops what has not reached it, and ends pending and later operations
  /// with `Errc::closed`. Without a `shutdown` first, the peer sees the stream cut short. It never
  /// waits, and may be repeated.
  void close() noexcept;
  [[nodiscard]] bool is_open() const noexcept;

 private:
  friend class Client;
  friend class Server;
  explicit Stream(std::shared_ptr<tls::detail::Session> session) noexcept
      : session_(std::move(session)) {}

  std::shared_ptr<tls::detail::Session> session_;
};

class [[nodiscard]] Stream::Handshake final : public tls::detail::StreamOperation {
 public:
  Result<void> take(Outcome outcome) { return finish_without_count(outcome); }

 private:
  friend Stream;
  explicit Handshake(const Stream& stream) noexcept
      : StreamOperation(stream.session_, "handshake") {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;
};

class [[nodiscard]] Stream::Read final : public tls::detail::StreamOperation {
 public:
  Result<std::size_t> take(Outcome outcome) { return finish(outcome); }

 private:
  friend Stream;
  Read(const Stream& stream, io::MutableBytes buffer) noexcept
      : StreamOperation(stream.session_, "read"), buffer_(buffer) {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;

  io::MutableBytes buffer_;
};

class [[nodiscard]] Stream::ReadExact final : public tls::detail::StreamOperation {
 public:
  Result<void> take(Outcome outcome) { return finish_without_count(outcome); }

 private:
  friend Stream;
  ReadExact(const Stream& stream, io::MutableBytes buffer) noexcept
      : StreamOperation(stream.session_, "read"), buffer_(buffer) {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;

  io::MutableBytes buffer_;
};

class [[nodiscard]] Stream::ReadAll final : public tls::detail::StreamOperation {
 public:
  Result<std::string> take(Outcome outcome);

 private:
  friend Stream;
  ReadAll(const Stream& stream, std::size_t limit) noexcept
      : StreamOperation(stream.session_, "read"), limit_(limit) {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;

  std::size_t limit_;
  std::string text_;
};

class [[nodiscard]] Stream::Write final : public tls::detail::StreamOperation {
 public:
  /// An interruption that comes after the data was taken gives the count.
  Result<std::size_t> take(Outcome outcome);

 private:
  friend Stream;
  Write(const Stream& stream, tls::detail::Pieces data) noexcept
      : StreamOperation(stream.session_, "write"), data_(data) {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;

  tls::detail::Pieces data_;
  std::size_t taken_ = 0;
  std::uint64_t end_of_output_ = 0;
};

/// It may have done part of its work when it loses a select or is interrupted. Keep it in a
/// variable: `written` says how much the peer will get, and waiting again goes on there.
class [[nodiscard]] Stream::WriteAll final : public tls::detail::StreamOperation {
 public:
  Result<void> take(Outcome outcome) { return finish_without_count(outcome); }

  std::size_t written() const noexcept { return written_; }

 private:
  friend Stream;
  WriteAll(const Stream& stream, tls::detail::Pieces data) noexcept
      : StreamOperation(stream.session_, "write"), rest_(data) {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;

  tls::detail::Pieces rest_;
  std::size_t written_ = 0;
  std::uint64_t end_of_output_ = 0;
};

class [[nodiscard]] Stream::Flush final : public tls::detail::StreamOperation {
 public:
  Result<void> take(Outcome outcome);

 private:
  friend Stream;
  explicit Flush(const Stream& stream) noexcept : StreamOperation(stream.session_, "flush") {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;
};

class [[nodiscard]] Stream::Shutdown final : public tls::detail::StreamOperation {
 public:
  Result<void> take(Outcome outcome) { return finish_without_count(outcome); }

 private:
  friend Stream;
  explicit Shutdown(const Stream& stream) noexcept : StreamOperation(stream.session_, "shutdown") {}

  tls::detail::Need attempt(tls::detail::Engine& engine) override;
};

inline Stream::Handshake Stream::async_handshake() noexcept { return Handshake(*this); }

inline Stream::Read Stream::async_read(io::MutableBytes buffer) noexcept { return {*this, buffer}; }

inline Stream::ReadExact Stream::async_read_exact(io::MutableBytes buffer) noexcept {
  return {*this, buffer};
}

inline Stream::ReadAll Stream::async_read_all(std::size_t limit) noexcept { return {*this, limit}; }

inline Stream::Write Stream::async_write(io::Bytes data) noexcept { return {*this, {data, {}}}; }

inline Stream::Write Stream::async_write_vectored(std::span<const io::Bytes> pieces) noexcept {
  return {*this, {{}, pieces}};
}

inline Stream::WriteAll Stream::async_write_all(io::Bytes data) noexcept {
  return {*this, {data, {}}};
}

inline Stream::WriteAll Stream::async_write_all_vectored(
    std::span<const io::Bytes> pieces) noexcept {
  return {*this, {{}, pieces}};
}

inline Stream::Flush Stream::async_flush() noexcept { return Flush(*this); }

inline Stream::Shutdown Stream::async_shutdown() noexcept { return Shutdown(*this); }

}  // namespace weft::tls
