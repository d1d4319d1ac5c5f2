#pragma once

#include <weft/core/result.hpp>

#include <system_error>

namespace weft::tls {

/// The failures that a program may want to tell apart. Rarer ones come in the categories below.
enum class TlsErrc {
  truncated = 1,  ///< The connection ended without the peer's `shutdown`, so data may be missing.
  closed_in_handshake,
  not_tls,  ///< The peer's first byte was not TLS, as when plain HTTP is sent to an HTTPS port.
  certificate_expired,
  certificate_not_yet_valid,
  self_signed_certificate,
  unknown_authority,
  wrong_host,
  no_client_certificate,
  no_common_version,
  no_common_protocol,  ///< By ALPN.
  unread_replies,      ///< The peer keeps asking for replies of the protocol, and reads none.
  bad_host_name,
  bad_protocol_name,
  bad_certificate_pem,
  bad_key_pem,
  encrypted_key,
  key_mismatch,
  no_identity,
};

std::error_code make_error_code(TlsErrc code) noexcept;

/// Any other fault in the peer's certificate. The value is an `X509_V_ERR_` number.
const std::error_category& certificate_category() noexcept;
/// The peer's reason for ending the connection. The value is the number of its TLS alert.
const std::error_category& alert_category() noexcept;
/// Anything else that OpenSSL reports. The value is that of `ERR_get_error`.
const std::error_category& openssl_category() noexcept;

}  // namespace weft::tls

template <>
struct std::is_error_code_enum<weft::tls::TlsErrc> : std::true_type {};
