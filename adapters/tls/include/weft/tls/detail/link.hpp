#pragma once

// One direction of a transport, with its type erased. It holds at most one operation, so a transfer
// allocates nothing. Apart from `close`, it is for one caller at a time.

#include <weft/core/operation.hpp>
#include <weft/reactor/bytes.hpp>

#include <memory>
#include <optional>
#include <utility>

namespace weft::tls::detail {

class Session;

template <class Stream>
concept Reader = requires(Stream& stream, io::MutableBytes buffer) {
  { stream.async_read(buffer) } -> Waitable;
  stream.close();
};

template <class Stream>
concept Writer = requires(Stream& stream, io::Bytes data) {
  { stream.async_write(data) } -> Waitable;
  stream.close();
};

template <class Memory>
class Link {
 public:
  virtual ~Link() = default;

  /// Tries the pending operation, or else a new one on `memory`. Empty if it has to be waited for.
  /// `alone` is true if the wait has no other arm.
  virtual std::optional<Result<std::size_t>> attempt(Memory memory, bool alone) = 0;
  /// Null unless the last `attempt` was empty.
  virtual Operation* pending() noexcept = 0;
  /// Ends the pending operation, if any, and says how many bytes it has moved all the same.
  virtual std::size_t abandon() = 0;
  virtual void close() noexcept = 0;
};

template <class Stream, class Memory, auto Start>
class LinkTo final : public Link<Memory> {
 public:
  explicit LinkTo(std::shared_ptr<Stream> stream) noexcept : stream_(std::move(stream)) {}

  std::optional<Result<std::size_t>> attempt(Memory memory, bool alone) override {
    if (!(op_ ? op_->try_complete() : begin(memory, alone))) return std::nullopt;
    return end(Outcome::ready);
  }

  Operation* pending() noexcept override { return op_ ? &*op_ : nullptr; }
  std::size_t abandon() override { return op_ ? end(Outcome::cancelled).value_or(0) : 0; }
  void close() noexcept override { stream_->close(); }

 private:
  bool begin(Memory memory, [[maybe_unused]] bool alone) {
    op_.emplace(Start(*stream_, memory));
    if constexpr (requires { op_->try_alone(); }) {
      if (alone) return op_->try_alone();
    }
    return op_->try_complete();
  }

  Result<std::size_t> end(Outcome outcome) {
    const Result<std::size_t> count = count_of(op_->take(outcome), outcome);
    op_.reset();
    return count;
  }

  static Result<std::size_t> count_of(Result<std::size_t> count, Outcome /*outcome*/) {
    return count;
  }
  // Of a `write_all`. Bytes that it has taken go out even if it is abandoned.
  Result<std::size_t> count_of(Result<void> done, Outcome outcome) const {
    if (!done && outcome == Outcome::ready) return std::unexpected(done.error());
    return op_->written();
  }

  std::shared_ptr<Stream> stream_;
  std::optional<decltype(Start(std::declval<Stream&>(), Memory()))> op_;
};

template <class Stream>
auto start_read(Stream& stream, io::MutableBytes buffer) {
  return stream.async_read(buffer);
}

template <class Stream>
auto start_write(Stream& stream, io::Bytes data) {
  // A stream that has to be flushed, such as TLS, counts bytes that a close would still drop.
  if constexpr (requires { stream.async_flush(), stream.async_write_all(data).written(); }) {
    return stream.async_write_all(data);
  } else {
    return stream.async_write(data);
  }
}

template <class Stream>
using Input = LinkTo<Stream, io::MutableBytes, &start_read<Stream>>;
template <class Stream>
using Output = LinkTo<Stream, io::Bytes, &start_write<Stream>>;

}  // namespace weft::tls::detail
