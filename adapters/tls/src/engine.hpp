#pragma once

// TLS between buffers, with no I/O and no lock.
//
// OpenSSL's writes always succeed, into the output queue. So it never has a write to retry, and
// nothing of an operation stays inside it: any operation can follow any other, from any task. The
// queue stays short because writes add to it only when it is empty.

#include <weft/tls/stream.hpp>

#include <optional>
#include <string>

#include "openssl.hpp"

namespace weft::tls::detail {

class Engine {
 public:
  /// `context` is whatever the callbacks of `ssl` refer to. A `refusal` fails every call.
  Engine(Owned<SSL> ssl, std::shared_ptr<const void> context, std::error_code refusal);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  // Those that give an optional are empty if they need more input.

  std::optional<Result<void>> handshake();
  /// 0 after the peer's shutdown.
  std::optional<Result<std::size_t>> read(io::MutableBytes buffer);
  /// True once `count` bytes are there for `read`; false if the peer shuts down before that.
  std::optional<Result<bool>> read_ahead(std::size_t count);
  std::string take_all_ahead();

  /// Comes before `write` and `shut_down`. False if it needs input, because a message of the peer's
  /// that spans records, such as a ticket, has come in part.
  bool prepare_to_write();
  /// Takes some from the front of `data`, and says how many bytes.
  Result<std::size_t> write(Pieces& data);
  Result<void> shut_down();
  Result<void> update_keys();
  /// Why no more can be written, if so.
  std::error_code write_refusal() const noexcept;

  Result<Negotiated> negotiated() const;
  /// Lets go of OpenSSL. Only the transport's calls below may follow.
  void close() noexcept;
  bool is_closed() const noexcept { return !ssl_; }

  // The transport's side. Memory that these give stays put until its `note_` call.

  /// Only when more input is needed, as all earlier input has then been used.
  io::MutableBytes room_for_input() noexcept { return {input_.get(), input_capacity}; }
  void note_received(const Result<std::size_t>& count) noexcept;
  io::Bytes next_output() noexcept;
  void note_sent(const Result<std::size_t>& count) noexcept;

  bool has_output() const noexcept { return !output_error_ && sent_total_ < queued_total_; }
  /// A place in the output, for `has_sent`.
  std::uint64_t end_of_output() const noexcept { return queued_total_; }
  /// Empty until the transport has taken all before `place`, or has failed.
  std::optional<Result<void>> has_sent(std::uint64_t place) const noexcept;

 private:
  static constexpr std::size_t record_size = 16384;
  static constexpr std::size_t input_capacity = record_size + 512;

  static const BIO_METHOD* bio_method();
  static int give_input(BIO* bio, char* buffer, std::size_t size, std::size_t* count) noexcept;
  static int take_output(BIO* bio, const char* data, std::size_t size, std::size_t* count) noexcept;

  std::optional<Result<std::size_t>> decrypt(io::MutableBytes buffer);
  io::Bytes next_record(Pieces& data);
  /// After a call of OpenSSL that did not succeed.
  void note_stop(int result) noexcept;
  std::size_t ahead_size() const noexcept { return ahead_.size() - ahead_begin_; }

  std::shared_ptr<const void> context_;
  Owned<SSL> ssl_;
  bool is_established_ = false;
  bool is_starved_ = false;  // OpenSSL has used all input, and can do nothing without more
  bool has_received_ = false;
  bool wants_new_keys_ = false;
  bool has_shut_down_ = false;
  bool peer_has_shut_down_ = false;
  std::error_code failure_;  // of TLS itself, which ends both directions

  std::unique_ptr<std::byte[]> input_;
  io::Bytes unused_input_;
  std::error_code input_error_;  // comes after all input that there is
  std::string ahead_;            // decrypted, for a read that has not finished
  std::size_t ahead_begin_ = 0;

  std::string joined_;  // short pieces that share a record
  std::string queued_;
  std::string sending_;
  std::size_t sending_begin_ = 0;
  std::uint64_t queued_total_ = 0;
  std::uint64_t sent_total_ = 0;
  std::error_code output_error_;
};

}  // namespace weft::tls::detail
