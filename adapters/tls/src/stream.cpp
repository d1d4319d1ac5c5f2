#include <weft/core/wait.hpp>
#include <weft/tls/stream.hpp>

#include <algorithm>
#include <limits>

#include "session.hpp"

namespace weft::tls {

using tls::detail::Engine;
using tls::detail::Need;

namespace {

template <class Op>
ResultOf<Op> wait_alone(Op&& op) {
  op.note_alone();
  return weft::wait(op);
}

Result<void> wait_and_count(Stream::WriteAll write, std::size_t* written) {
  const Result<void> result = wait_alone(write);
  if (written) *written = write.written();
  return result;
}

}  // namespace

Need Stream::Handshake::attempt(Engine& /*engine*/) { return succeed(); }

Need Stream::Read::attempt(Engine& engine) {
  const auto count = engine.read(buffer_);
  if (!count) return Need::input;
  return *count ? succeed(**count) : fail(count->error());
}

Need Stream::ReadExact::attempt(Engine& engine) {
  const auto has_enough = engine.read_ahead(buffer_.size());
  if (!has_enough) return Need::input;
  if (!*has_enough) return fail(has_enough->error());
  if (!**has_enough) return fail(io::IoErrc::end_of_stream);
  engine.read(buffer_);
  return succeed();
}

Need Stream::ReadAll::attempt(Engine& engine) {
  const auto has_too_much =
      engine.read_ahead(std::min(limit_, std::numeric_limits<std::size_t>::max() - 1) + 1);
  if (!has_too_much) return Need::input;
  if (!*has_too_much) return fail(has_too_much->error());
  if (**has_too_much) return fail(io::IoErrc::too_large);
  text_ = engine.take_all_ahead();
  return succeed();
}

Result<std::string> Stream::ReadAll::take(Outcome outcome) {
  if (const auto done = finish(outcome); !done) return std::unexpected(done.error());
  return std::move(text_);
}

Need Stream::Write::attempt(Engine& engine) {
  if (taken_ > 0) {
    const auto sent = engine.has_sent(end_of_output_);
    if (sent && !*sent) return fail(sent->error());
    return !sent && is_alone_ ? Need::output : succeed(taken_);
  }
  if (const std::error_code refusal = engine.write_refusal()) return fail(refusal);
  tls::detail::Pieces rest = data_;
  if (rest.empty()) return succeed();
  if (engine.has_output()) return Need::output;
  if (!engine.prepare_to_write()) return Need::input;
  const Result<std::size_t> count = engine.write(rest);
  if (!count) return fail(count.error());
  taken_ = *count;
  end_of_output_ = engine.end_of_output();
  return is_alone_ ? Need::output : Need::one_offer;
}

Result<std::size_t> Stream::Write::take(Outcome outcome) {
  const Result<std::size_t> result = finish(outcome);
  const std::size_t taken = std::exchange(taken_, 0);
  return outcome != Outcome::ready && taken > 0 ? taken : result;
}

Need Stream::WriteAll::attempt(Engine& engine) {
  if (rest_.empty()) {
    const auto sent = engine.has_sent(end_of_output_);
    if (!sent) return Need::output;
    return *sent ? succeed() : fail(sent->error());
  }
  if (const std::error_code refusal = engine.write_refusal()) return fail(refusal);
  if (engine.has_output()) return Need::output;
  if (!engine.prepare_to_write()) return Need::input;
  const Result<std::size_t> count = engine.write(rest_);
  if (!count) return fail(count.error());
  written_ += *count;
  end_of_output_ = engine.end_of_output();
  return Need::output;
}

Need Stream::Flush::attempt(Engine& engine) {
  const auto sent = engine.has_sent(engine.end_of_output());
  if (!sent) return Need::output;
  return *sent ? succeed() : fail(sent->error());
}

Result<void> Stream::Flush::take(Outcome outcome) { return finish_without_count(outcome); }

Need Stream::Shutdown::attempt(Engine& engine) {
  if (!engine.prepare_to_write()) return Need::input;
  if (const Result<void> told = engine.shut_down(); !told) return fail(told.error());
  const auto sent = engine.has_sent(engine.end_of_output());
  if (!sent) return Need::output;
  return *sent ? succeed() : fail(sent->error());
}

Stream& Stream::operator=(Stream&& other) noexcept {
  if (this != &other) {
    close();
    session_ = std::move(other.session_);
  }
  return *this;
}

Result<void> Stream::handshake() { return wait_alone(async_handshake()); }

Result<std::size_t> Stream::read(io::MutableBytes buffer) { return wait_alone(async_read(buffer)); }

Result<void> Stream::read_exact(io::MutableBytes buffer) {
  return wait_alone(async_read_exact(buffer));
}

Result<std::string> Stream::read_all(std::size_t limit) {
  return wait_alone(async_read_all(limit));
}

Result<std::size_t> Stream::write(io::Bytes data) { return wait_alone(async_write(data)); }

Result<std::size_t> Stream::write_vectored(std::span<const io::Bytes> pieces) {
  return wait_alone(async_write_vectored(pieces));
}

Result<void> Stream::write_all(io::Bytes data, std::size_t* written) {
  return wait_and_count(async_write_all(data), written);
}

Result<void> Stream::write_all_vectored(std::span<const io::Bytes> pieces, std::size_t* written) {
  return wait_and_count(async_write_all_vectored(pieces), written);
}

Result<void> Stream::flush() { return wait_alone(async_flush()); }

Result<void> Stream::shutdown() { return wait_alone(async_shutdown()); }

Result<Negotiated> Stream::negotiated() const {
  if (!session_) return std::unexpected(Errc::closed);
  return session_->with_engine(&Engine::negotiated);
}

Result<void> Stream::update_keys() {
  if (!session_) return std::unexpected(Errc::closed);
  return session_->with_engine(&Engine::update_keys);
}

void Stream::close() noexcept {
  // A waiter that this wakes may destroy the stream.
  if (const auto session = session_) session->close();
}

bool Stream::is_open() const noexcept {
  return session_ && session_->with_engine([](Engine& /*engine*/) { return Result<void>(); });
}

}  // namespace weft::tls
