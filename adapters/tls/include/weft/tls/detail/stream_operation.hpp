#pragma once

// What the operations of a TLS stream share. src/session.hpp explains how they take turns.

#include <weft/core/wait_list.hpp>
#include <weft/reactor/bytes.hpp>

#include <cstdint>
#include <memory>
#include <span>

namespace weft::tls::detail {

class Engine;
class Session;

/// What keeps an operation from finishing.
enum class Need : std::uint8_t {
  nothing,
  input,       ///< More bytes from the transport.
  output,      ///< That all which has been encrypted is sent.
  one_offer,   ///< That it is offered to the transport, without waiting.
  a_new_step,  ///< Only to let the wait see an interruption, and other tasks run.
};

class StreamOperation : public Operation {
 public:
  /// For a blocking call. A wait that first has to give way does not call `try_alone`.
  void note_alone() noexcept { is_alone_ = true; }
  bool try_alone();
  bool try_complete() final;
  bool enlist(Ticket ticket) noexcept final;
  void withdraw() noexcept final;
  TimePoint retry_at() const noexcept final;
  WaitTarget describe() const final;

 protected:
  /// A null session counts as closed.
  StreamOperation(std::shared_ptr<Session> session, const char* verb) noexcept
      : session_(std::move(session)), verb_(verb) {}
  StreamOperation(StreamOperation&&) = default;
  virtual ~StreamOperation();

  /// One go, with the session locked and the handshake done. It sets `result_` if it needs nothing.
  virtual Need attempt(Engine& engine) = 0;

  Need succeed(std::size_t count = 0) noexcept;
  Need fail(std::error_code error) noexcept;
  /// What the last go gave, or the interruption. The operation can then be waited for again.
  Result<std::size_t> finish(Outcome outcome);
  Result<void> finish_without_count(Outcome outcome);

  /// The wait has no other arm, so `take` is sure to be called.
  bool is_alone_ = false;

 private:
  friend Session;

  std::shared_ptr<Session> session_;
  const char* verb_;
  Result<std::size_t> result_{0};
  WaitNode node_;
  std::uint64_t changes_seen_ = 0;
  Need need_ = Need::nothing;
  bool is_receiver_ = false;
  bool is_sender_ = false;
  bool has_declined_ = false;
  bool must_give_way_ = false;
};

/// The data that a write has yet to encrypt: `head`, and then `tail`.
struct Pieces {
  bool empty() noexcept {
    for (; head.size() == 0 && !tail.empty(); tail = tail.subspan(1)) head = tail.front();
    return head.size() == 0;
  }

  io::Bytes head;
  std::span<const io::Bytes> tail;
};

}  // namespace weft::tls::detail
