#pragma once

#include <weft/tls/certificates.hpp>
#include <weft/tls/stream.hpp>

#include "openssl.hpp"

namespace weft::tls::detail {

/// What is behind an `Identity`, or `Authorities`, which have only `others`.
struct Credentials {
  static const Credentials& of(const auto& holder) noexcept { return *holder.credentials_; }

  Owned<X509> leaf;
  Owned<EVP_PKEY> key;
  Owned<STACK_OF(X509)> others;
};

PeerCertificate describe_peer(X509& certificate);

}  // namespace weft::tls::detail
