#include "engine.hpp"

#include <algorithm>
#include <cstring>

#include "credentials.hpp"

namespace weft::tls::detail {
namespace {

constexpr std::size_t most_in_one_write = 65536;
/// Far more than a write or a handshake queues.
constexpr std::size_t most_queued = std::size_t{1} << 20;
constexpr std::size_t kept_when_idle = 20480;

void clear_and_shrink(std::string& buffer) noexcept {
  buffer.clear();
  if (buffer.capacity() > kept_when_idle) std::string().swap(buffer);
}

std::error_code system_error_of(int number) noexcept { return {number, std::system_category()}; }

std::string text_or_empty(const char* text) { return text ? text : ""; }

}  // namespace

Engine::Engine(Owned<SSL> ssl, std::shared_ptr<const void> context, std::error_code refusal)
    : context_(std::move(context)),
      ssl_(std::move(ssl)),
      failure_(refusal),
      input_(std::make_unique_for_overwrite<std::byte[]>(input_capacity)) {
  BIO* bio = own(BIO_new(bio_method())).release();
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl_.get(), bio, bio);
}

const BIO_METHOD* Engine::bio_method() {
  static const BIO_METHOD* const method = [] {
    BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "weft");
    if (!made) throw std::bad_alloc();
    BIO_meth_set_read_ex(made, give_input);
    BIO_meth_set_write_ex(made, take_output);
    BIO_meth_set_ctrl(made, [](BIO* /*bio*/, int command, long /*number*/, void* /*pointer*/) {
      return command == BIO_CTRL_FLUSH ? 1L : 0L;
    });
    return made;
  }();
  return method;
}

int Engine::give_input(BIO* bio, char* buffer, std::size_t size, std::size_t* count) noexcept {
  io::Bytes& input = static_cast<Engine*>(BIO_get_data(bio))->unused_input_;
  BIO_clear_retry_flags(bio);
  *count = std::min(size, input.size());
  if (*count == 0) {
    BIO_set_retry_read(bio);  // also at the end, which would otherwise stop our writes too
    return 0;
  }
  std::memcpy(buffer, input.data(), *count);
  input = input.after(*count);
  return 1;
}

int Engine::take_output(BIO* bio, const char* data, std::size_t size, std::size_t* count) noexcept {
  Engine& engine = *static_cast<Engine*>(BIO_get_data(bio));
  BIO_clear_retry_flags(bio);
  if (engine.queued_.size() > most_queued) {
    engine.failure_ = TlsErrc::unread_replies;
    return 0;
  }
  try {
    if (!engine.output_error_) engine.queued_.append(data, size);
  } catch (const std::bad_alloc&) {
    engine.failure_ = system_error_of(ENOMEM);
    return 0;
  }
  engine.queued_total_ += size;
  *count = size;
  return 1;
}

void Engine::note_stop(int result) noexcept {
  const int reason = SSL_get_error(ssl_.get(), result);
  if (reason == SSL_ERROR_WANT_READ) {
    is_starved_ = true;
  } else if (reason == SSL_ERROR_ZERO_RETURN) {
    peer_has_shut_down_ = true;
  } else if (const std::error_code cause = take_error(ssl_.get()); !failure_) {
    failure_ = cause;
  }
}

std::optional<Result<void>> Engine::handshake() {
  if (is_established_) return Result<void>();
  if (!failure_ && !is_starved_) {
    forget_errors();
    const int result = SSL_do_handshake(ssl_.get());
    is_established_ = result == 1;
    if (is_established_) return Result<void>();
    note_stop(result);
  }
  if (!failure_ && (peer_has_shut_down_ || input_error_ == TlsErrc::truncated)) {
    failure_ = TlsErrc::closed_in_handshake;
  }
  if (!failure_) failure_ = input_error_;
  if (failure_) return std::unexpected(failure_);
  return std::nullopt;
}

std::optional<Result<std::size_t>> Engine::decrypt(io::MutableBytes buffer) {
  if (!failure_ && !is_starved_ && !peer_has_shut_down_) {
    forget_errors();
    std::size_t count = 0;
    if (SSL_read_ex(ssl_.get(), buffer.data(), buffer.size(), &count) == 1) {
      is_starved_ = unused_input_.size() == 0 && SSL_has_pending(ssl_.get()) == 0;
      return count;
    }
    note_stop(0);
  }
  if (peer_has_shut_down_) return 0;
  if (failure_ || input_error_) return std::unexpected(failure_ ? failure_ : input_error_);
  return std::nullopt;
}

std::optional<Result<std::size_t>> Engine::read(io::MutableBytes buffer) {
  if (buffer.size() == 0) return 0;
  if (ahead_size() == 0) return decrypt(buffer);
  const std::size_t count = std::min(buffer.size(), ahead_size());
  std::memcpy(buffer.data(), ahead_.data() + ahead_begin_, count);
  ahead_begin_ += count;
  if (ahead_size() == 0) {
    clear_and_shrink(ahead_);
    ahead_begin_ = 0;
  }
  return count;
}

std::optional<Result<bool>> Engine::read_ahead(std::size_t count) {
  if (ahead_size() < count) ahead_.erase(0, std::exchange(ahead_begin_, 0));
  while (ahead_size() < count) {
    const std::size_t before = ahead_.size();
    const std::size_t room = is_starved_ ? 1 : std::min(count - before, record_size);
    ahead_.resize(before + room);
    const auto got = decrypt({ahead_.data() + before, room});
    ahead_.resize(before + (got ? got->value_or(0) : 0));
    if (!got) return std::nullopt;
    if (!*got) return std::unexpected(got->error());
    if (**got == 0) return false;
  }
  return true;
}

std::string Engine::take_all_ahead() {
  ahead_.erase(0, std::exchange(ahead_begin_, 0));
  return std::exchange(ahead_, {});
}

std::error_code Engine::write_refusal() const noexcept {
  if (failure_) return failure_;
  return has_shut_down_ ? system_error_of(EPIPE) : output_error_;
}

bool Engine::prepare_to_write() {
  while (!write_refusal() && (wants_new_keys_ || SSL_in_init(ssl_.get()))) {
    forget_errors();
    if (!SSL_in_init(ssl_.get())) {
      wants_new_keys_ = false;
      if (SSL_key_update(ssl_.get(), SSL_KEY_UPDATE_REQUESTED) != 1) failure_ = take_error();
    } else if (const int result = SSL_do_handshake(ssl_.get()); result != 1) {
      note_stop(result);
      if (!failure_ && !input_error_ && !peer_has_shut_down_) return false;
      if (!failure_) failure_ = input_error_ ? input_error_ : make_error_code(TlsErrc::truncated);
    }
  }
  return true;
}

io::Bytes Engine::next_record(Pieces& data) {
  const auto cut = [&](std::size_t most) {
    const io::Bytes front(data.head.data(), std::min(data.head.size(), most));
    data.head = data.head.after(front.size());
    return front;
  };
  if (data.tail.empty() || data.head.size() >= record_size) return cut(record_size);
  joined_.clear();
  while (joined_.size() < record_size && !data.empty()) {
    const io::Bytes piece = cut(record_size - joined_.size());
    joined_.append(reinterpret_cast<const char*>(piece.data()), piece.size());
  }
  return joined_;
}

Result<std::size_t> Engine::write(Pieces& data) {
  if (const std::error_code refusal = write_refusal()) return std::unexpected(refusal);
  forget_errors();
  std::size_t taken = 0;
  while (taken < most_in_one_write && !data.empty()) {
    const io::Bytes record = next_record(data);
    std::size_t count = 0;
    if (SSL_write_ex(ssl_.get(), record.data(), record.size(), &count) != 1) {
      if (const std::error_code cause = take_error(ssl_.get()); !failure_) failure_ = cause;
      return std::unexpected(failure_);
    }
    taken += count;
  }
  return taken;
}

Result<void> Engine::shut_down() {
  if (has_shut_down_) return {};
  if (const std::error_code refusal = write_refusal()) return std::unexpected(refusal);
  forget_errors();
  if (SSL_shutdown(ssl_.get()) < 0) return std::unexpected(take_error(ssl_.get()));
  has_shut_down_ = true;
  return {};
}

Result<void> Engine::update_keys() {
  if (const std::error_code refusal = write_refusal()) return std::unexpected(refusal);
  if (!is_established_) return std::unexpected(system_error_of(ENOTCONN));
  if (SSL_version(ssl_.get()) < TLS1_3_VERSION) return std::unexpected(system_error_of(ENOTSUP));
  wants_new_keys_ = true;
  return {};
}

Result<Negotiated> Engine::negotiated() const {
  if (!is_established_) return std::unexpected(system_error_of(ENOTCONN));
  const SSL* ssl = ssl_.get();
  Negotiated settled;
  settled.version = SSL_version(ssl) < TLS1_3_VERSION ? Version::tls_1_2 : Version::tls_1_3;
  settled.cipher = text_or_empty(SSL_CIPHER_standard_name(SSL_get_current_cipher(ssl)));
  const unsigned char* protocol = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(ssl, &protocol, &size);
  if (size > 0) settled.protocol.assign(reinterpret_cast<const char*>(protocol), size);
  settled.server_name = text_or_empty(SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name));
  settled.resumed = SSL_session_reused(ssl) == 1;
  if (X509* peer = SSL_get0_peer_certificate(ssl)) settled.peer = describe_peer(*peer);
  return settled;
}

void Engine::close() noexcept {
  ssl_.reset();
  context_.reset();
}

void Engine::note_received(const Result<std::size_t>& count) noexcept {
  if (!count || *count == 0) {
    input_error_ = count ? make_error_code(TlsErrc::truncated) : count.error();
    return;
  }
  unused_input_ = {input_.get(), *count};
  is_starved_ = false;
  // OpenSSL would wait for five bytes, and then name one of several causes.
  const auto type = std::to_integer<int>(input_[0]);
  if (!std::exchange(has_received_, true) && type != SSL3_RT_HANDSHAKE && type != SSL3_RT_ALERT) {
    failure_ = TlsErrc::not_tls;
  }
}

io::Bytes Engine::next_output() noexcept {
  if (sending_.empty()) sending_.swap(queued_);
  return io::Bytes(sending_).after(sending_begin_);
}

void Engine::note_sent(const Result<std::size_t>& count) noexcept {
  if (!count) output_error_ = count.error();
  sent_total_ += count.value_or(0);
  sending_begin_ += count.value_or(0);
  if (sending_begin_ < sending_.size()) return;
  clear_and_shrink(sending_);
  sending_begin_ = 0;
  if (queued_.empty()) sending_.swap(queued_);  // so that one allocation serves
}

std::optional<Result<void>> Engine::has_sent(std::uint64_t place) const noexcept {
  if (sent_total_ >= place) return Result<void>();
  if (output_error_) return std::unexpected(output_error_);
  return std::nullopt;
}

}  // namespace weft::tls::detail
