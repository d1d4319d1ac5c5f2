#include <weft/tls/server.hpp>

#include <openssl/x509v3.h>
#include <algorithm>
#include <mutex>
#include <ranges>

#include "context.hpp"
#include "session.hpp"

namespace weft::tls::detail {
namespace {

SSL_TICKET_RETURN judge_ticket(SSL* /*ssl*/, SSL_SESSION* session,
                               const unsigned char* /*key_name*/, std::size_t /*key_name_size*/,
                               SSL_TICKET_STATUS status, void* /*argument*/) noexcept {
  const bool is_ours = status == SSL_TICKET_SUCCESS || status == SSL_TICKET_SUCCESS_RENEW;
  if (!is_ours || peer_has_expired(*session)) return SSL_TICKET_RETURN_IGNORE_RENEW;
  return status == SSL_TICKET_SUCCESS ? SSL_TICKET_RETURN_USE : SSL_TICKET_RETURN_USE_RENEW;
}

/// Immutable. Each connection keeps the one that it began with, for OpenSSL's callbacks.
struct ServerContext {
  Owned<SSL_CTX> context;
  std::vector<Identity> identities;
  std::vector<std::string> protocols;
};

int choose_identity(SSL* ssl, void* server) noexcept {
  const char* name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
  if (!name) return 1;
  bool has_match = false;
  // OpenSSL holds one of each type of key, and picks what the client can use. The last set stays.
  for (const Identity& identity :
       std::views::reverse(static_cast<const ServerContext*>(server)->identities)) {
    const Credentials& own = Credentials::of(identity);
    if (X509_check_host(own.leaf.get(), name, 0, 0, nullptr) != 1) continue;
    if (!std::exchange(has_match, true)) SSL_certs_clear(ssl);
    if (SSL_use_cert_and_key(ssl, own.leaf.get(), own.key.get(), own.others.get(), 1) != 1) {
      return 0;
    }
  }
  return 1;
}

/// Only a name that is acknowledged stays with the session.
int acknowledge_name(SSL* /*ssl*/, int* /*alert*/, void* /*server*/) noexcept {
  return SSL_TLSEXT_ERR_OK;
}

int choose_protocol(SSL* /*ssl*/, const unsigned char** chosen, unsigned char* chosen_size,
                    const unsigned char* offered, unsigned offered_size, void* server) noexcept {
  for (const std::string& ours : static_cast<const ServerContext*>(server)->protocols) {
    // OpenSSL has checked the lengths.
    for (unsigned at = 0; at < offered_size; at += offered[at] + 1U) {
      if (ours != std::string_view(reinterpret_cast<const char*>(offered + at + 1), offered[at])) {
        continue;
      }
      *chosen = offered + at + 1;
      *chosen_size = offered[at];
      return SSL_TLSEXT_ERR_OK;
    }
  }
  return SSL_TLSEXT_ERR_ALERT_FATAL;
}

Result<void> ask_for_certificates(SSL_CTX& context, const ServerOptions& options) {
  const int required = options.allow_anonymous_clients ? 0 : SSL_VERIFY_FAIL_IF_NO_PEER_CERT;
  SSL_CTX_set_verify(&context, SSL_VERIFY_PEER | required, nullptr);
  // The names help a client that has several certificates. A long list would not fit the message.
  constexpr int most_named = 64;
  const STACK_OF(X509)* all = Credentials::of(*options.client_authorities).others.get();
  for (int index = 0; sk_X509_num(all) <= most_named && index < sk_X509_num(all); ++index) {
    SSL_CTX_add_client_CA(&context, sk_X509_value(all, index));
  }
  return trust(context, *options.client_authorities);
}

Result<void> configure_server(ServerContext& server, const ServerOptions& options) {
  SSL_CTX* context = server.context.get();
  if (options.identities.empty()) return std::unexpected(TlsErrc::no_identity);
  // Each is tried now, so that a bad one does not wait for its first client. The first one stays.
  for (const Identity& identity : options.identities | std::views::drop(1)) {
    if (const auto fits = present(*own(SSL_CTX_new(TLS_server_method())), identity); !fits) {
      return fits;
    }
  }
  if (const auto fits = present(*context, options.identities.front()); !fits) return fits;
  server.identities = options.identities;
  if (server.identities.size() > 1) SSL_CTX_set_cert_cb(context, choose_identity, &server);
  SSL_CTX_set_tlsext_servername_callback(context, acknowledge_name);

  if (const auto encoded = encode_protocols(options.protocols); !encoded) {
    return std::unexpected(encoded.error());
  }
  server.protocols = options.protocols;
  if (!server.protocols.empty()) SSL_CTX_set_alpn_select_cb(context, choose_protocol, &server);

  // With TLS 1.2, only ciphers that have forward secrecy and authenticate their records.
  if (SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20") != 1) {
    return std::unexpected(take_error());
  }
  // Sessions live in the clients' tickets, whose key is made anew with each context.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_session_id_context(context, reinterpret_cast<const unsigned char*>("weft"), 4);
  SSL_CTX_set_session_ticket_cb(context, nullptr, judge_ticket, nullptr);
  if (!options.resume) {
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
  }
  return options.client_authorities ? ask_for_certificates(*context, options) : Result<void>();
}

}  // namespace
}  // namespace weft::tls::detail

namespace weft::tls {

using namespace tls::detail;

struct Server::State {
  std::mutex mutex;
  std::shared_ptr<const ServerContext> current;
};

Server::Server() : state_(std::make_shared<State>()) {}

Result<Server> Server::make(const ServerOptions& options) {
  Server server;
  if (const auto loaded = server.reload(options); !loaded) return std::unexpected(loaded.error());
  return server;
}

Result<void> Server::reload(const ServerOptions& options) {
  auto context = make_context(TLS_server_method(), options.min_version, options.max_version);
  if (!context) return std::unexpected(context.error());
  auto made = std::make_shared<ServerContext>();
  made->context = std::move(*context);
  if (const auto done = configure_server(*made, options); !done) return done;
  std::shared_ptr<const ServerContext> other = std::move(made);
  const std::lock_guard held(state_->mutex);
  state_->current.swap(other);
  return {};
}

Stream Server::wrap(Transport transport) const {
  std::shared_ptr<const ServerContext> server = [&] {
    const std::lock_guard held(state_->mutex);
    return state_->current;
  }();
  Owned<SSL> ssl = own(SSL_new(server->context.get()));
  SSL_set_accept_state(ssl.get());
  return Stream(std::make_shared<Session>(std::move(transport), std::move(ssl), std::move(server),
                                          std::error_code()));
}

}  // namespace weft::tls
