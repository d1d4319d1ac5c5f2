#pragma once

// Ownership of OpenSSL's objects, and its errors as ours.

#include <weft/tls/errors.hpp>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <memory>
#include <new>

namespace weft::tls::detail {

struct Free {
  void operator()(BIO* bio) const noexcept { BIO_free(bio); }
  void operator()(EVP_PKEY* key) const noexcept { EVP_PKEY_free(key); }
  void operator()(SSL* ssl) const noexcept { SSL_free(ssl); }
  void operator()(SSL_CTX* context) const noexcept { SSL_CTX_free(context); }
  void operator()(SSL_SESSION* session) const noexcept { SSL_SESSION_free(session); }
  void operator()(X509* certificate) const noexcept { X509_free(certificate); }
  void operator()(STACK_OF(X509) * chain) const noexcept { sk_X509_pop_free(chain, X509_free); }
};

template <class T>
using Owned = std::unique_ptr<T, Free>;

/// For what can fail only for want of memory.
template <class T>
Owned<T> own(T* made) {
  if (!made) throw std::bad_alloc();
  return Owned<T>(made);
}

/// OpenSSL keeps its errors by thread, where other code may have left some. So each call is
/// preceded by this and followed by `take_error`, with no wait between.
inline void forget_errors() noexcept {
  if (ERR_peek_error() != 0) ERR_clear_error();
}

/// Why the last call failed. Given a connection, it also knows what was wrong with a certificate.
std::error_code take_error(const SSL* ssl = nullptr) noexcept;

/// Resuming verifies nothing and renews the ticket, so it could outlast the peer's certificate.
inline bool peer_has_expired(SSL_SESSION& session) noexcept {
  const X509* peer = SSL_SESSION_get0_peer(&session);
  return peer && X509_cmp_current_time(X509_get0_notAfter(peer)) <= 0;
}

enum class PemFile { certificate, key, authorities };

/// A system's `error`, with a message that says which file it is about. Others stay as they are.
std::error_code file_error(PemFile file, std::error_code error) noexcept;

}  // namespace weft::tls::detail
