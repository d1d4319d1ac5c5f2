#include <weft/core/wait.hpp>
#include <weft/tls/client.hpp>

#include <openssl/x509v3.h>
#include <algorithm>

#include "context.hpp"
#include "session.hpp"
#include "ticket_cache.hpp"

namespace weft::tls::detail {

struct ClientContext {
  Owned<SSL_CTX> context;
  TicketCache tickets;
};

namespace {

/// A connection's application data, which OpenSSL's callbacks get.
struct Visit {
  std::shared_ptr<ClientContext> client;
  std::string session_key;
};

int remember_session(SSL* ssl, SSL_SESSION* session) noexcept {
  const auto& visit = *static_cast<const Visit*>(SSL_get_app_data(ssl));
  try {
    if (SSL_SESSION_is_resumable(session)) visit.client->tickets.add(visit.session_key, *session);
  } catch (const std::bad_alloc&) {
    return 0;  // The next handshake is a full one.
  }
  return 0;  // We keep no reference to this one.
}

/// False if `host` is malformed. OpenSSL would take an empty name for "any", and one that begins
/// with a dot for a whole domain.
bool expect_host(SSL& ssl, std::string_view host) {
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (host.contains('\0')) return false;
  const std::string address(host.contains(':') ? host.substr(0, host.find('%')) : host);
  X509_VERIFY_PARAM* checks = SSL_get0_param(&ssl);
  if (X509_VERIFY_PARAM_set1_ip_asc(checks, address.c_str()) == 1) return true;  // has no SNI

  if (host.ends_with('.')) host.remove_suffix(1);
  const auto is_allowed = [](char letter) {
    return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
           (letter >= '0' && letter <= '9') || letter == '-' || letter == '_' || letter == '.';
  };
  if (host.empty() || host.starts_with('.') || !std::ranges::all_of(host, is_allowed)) return false;
  const std::string name(host);
  X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  return X509_VERIFY_PARAM_set1_host(checks, name.data(), name.size()) == 1 &&
         SSL_set_tlsext_host_name(&ssl, name.c_str()) == 1;
}

Result<void> configure_client(SSL_CTX& context, const ClientOptions& options) {
  const auto protocols = encode_protocols(options.protocols);
  if (!protocols) return std::unexpected(protocols.error());
  const auto size = static_cast<unsigned>(protocols->size());
  if (size > 0 && SSL_CTX_set_alpn_protos(&context, protocols->data(), size) != 0) {
    return std::unexpected(take_error());
  }
  if (options.identity) {
    if (const auto presented = present(context, *options.identity); !presented) return presented;
  }
  if (options.resume) {
    SSL_CTX_set_session_cache_mode(&context, SSL_SESS_CACHE_CLIENT | SSL_SESS_CACHE_NO_INTERNAL);
    SSL_CTX_sess_set_new_cb(&context, remember_session);
  }
  if (options.insecure_skip_verification) return {};
  SSL_CTX_set_verify(&context, SSL_VERIFY_PEER, nullptr);
  if (options.authorities) return trust(context, *options.authorities);
  if (SSL_CTX_set_default_verify_paths(&context) != 1) return std::unexpected(take_error());
  return {};
}

}  // namespace
}  // namespace weft::tls::detail

namespace weft::tls {

using namespace tls::detail;

Result<Client> Client::make(const ClientOptions& options) {
  auto context = make_context(TLS_client_method(), options.min_version, options.max_version);
  if (!context) return std::unexpected(context.error());
  if (const auto done = configure_client(**context, options); !done) {
    return std::unexpected(done.error());
  }
  auto client = std::make_shared<ClientContext>();
  client->context = std::move(*context);
  return Client(std::move(client));
}

Stream Client::wrap(Transport transport, std::string_view host) const {
  return wrap(std::move(transport), host, host);
}

Stream Client::wrap(Transport transport, std::string_view host,
                    std::string_view session_key) const {
  auto visit = std::make_shared<Visit>(Visit{context_, std::string(session_key)});
  Owned<SSL> ssl = own(SSL_new(context_->context.get()));
  SSL_set_app_data(ssl.get(), visit.get());
  SSL_set_connect_state(ssl.get());
  std::error_code refusal;
  if (!expect_host(*ssl, host)) {
    refusal = TlsErrc::bad_host_name;
  } else if (const Owned<SSL_SESSION> earlier = context_->tickets.take(visit->session_key);
             earlier && !peer_has_expired(*earlier)) {
    SSL_set_session(ssl.get(), earlier.get());
  }
  forget_errors();
  return Stream(
      std::make_shared<Session>(std::move(transport), std::move(ssl), std::move(visit), refusal));
}

Result<Stream> Client::connect(std::string_view endpoint) const {
  return weft::wait(async_connect(endpoint));
}

Client::Connect Client::async_connect(std::string_view endpoint) const { return {*this, endpoint}; }

Client::Connect::Connect(const Client& client, std::string_view endpoint)
    : client_(client), endpoint_(endpoint) {}

bool Client::Connect::try_complete() {
  if (!handshake_) {
    if (!connecting_) connecting_.emplace(net::TcpStream::async_connect(endpoint_));
    if (!connecting_->try_complete()) return false;
    Result<net::TcpStream> socket = connecting_->take(Outcome::ready);
    connecting_.reset();
    if (!socket) {
      stream_ = std::unexpected(socket.error());
      return true;
    }
    const std::string_view host = std::string_view(endpoint_).substr(0, endpoint_.rfind(':'));
    stream_ = client_.wrap(std::move(*socket), host.empty() ? "localhost" : host, endpoint_);
    handshake_.emplace(stream_->async_handshake());
  }
  if (!handshake_->try_complete()) return false;
  if (const auto done = handshake_->take(Outcome::ready); !done) {
    stream_ = std::unexpected(done.error());
  }
  handshake_.reset();
  return true;
}

bool Client::Connect::enlist(Ticket ticket) noexcept {
  return handshake_ ? handshake_->enlist(ticket) : connecting_->enlist(ticket);
}

void Client::Connect::withdraw() noexcept {
  handshake_ ? handshake_->withdraw() : connecting_->withdraw();
}

TimePoint Client::Connect::retry_at() const noexcept {
  return handshake_ ? handshake_->retry_at() : connecting_->retry_at();
}

WaitTarget Client::Connect::describe() const {
  return handshake_ ? handshake_->describe() : connecting_->describe();
}

Result<Stream> Client::Connect::take(Outcome outcome) {
  if (outcome == Outcome::ready) return std::move(stream_);
  connecting_.reset();
  handshake_.reset();
  stream_ = Stream();
  return std::unexpected(to_error(outcome));
}

}  // namespace weft::tls
