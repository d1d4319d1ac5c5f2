#include <weft/tls/errors.hpp>

#include <array>
#include <string>

#include "openssl.hpp"

namespace weft::tls {
namespace {

std::string describe_own(int code) {
  switch (static_cast<TlsErrc>(code)) {
    case TlsErrc::truncated:
      return "the TLS stream was cut short: the connection ended without the peer's shutdown";
    case TlsErrc::closed_in_handshake:
      return "the peer closed the connection during the TLS handshake";
    case TlsErrc::not_tls:
      return "the peer does not speak TLS; it may have sent plain text";
    case TlsErrc::certificate_expired:
      return "certificate has expired";
    case TlsErrc::certificate_not_yet_valid:
      return "certificate is not yet valid";
    case TlsErrc::self_signed_certificate:
      return "certificate is self-signed, and not trusted";
    case TlsErrc::unknown_authority:
      return "certificate is from an unknown authority, or its chain is incomplete";
    case TlsErrc::wrong_host:
      return "certificate is for another host name or address";
    case TlsErrc::no_client_certificate:
      return "the client showed no certificate";
    case TlsErrc::no_common_version:
      return "no version of TLS is allowed by both sides";
    case TlsErrc::no_common_protocol:
      return "no application protocol (ALPN) is offered by both sides";
    case TlsErrc::unread_replies:
      return "the peer keeps asking for TLS replies that it does not read";
    case TlsErrc::bad_host_name:
      return "the host to verify must be a name or an IP address, with no port";
    case TlsErrc::bad_protocol_name:
      return "the name of an application protocol must have 1 to 255 bytes";
    case TlsErrc::bad_certificate_pem:
      return "expected certificates in PEM form, but found none or a damaged one";
    case TlsErrc::bad_key_pem:
      return "expected a private key in PEM form, but found none or a damaged one";
    case TlsErrc::encrypted_key:
      return "the private key is encrypted; decrypt it with openssl pkey";
    case TlsErrc::key_mismatch:
      return "the private key does not belong to the first certificate";
    case TlsErrc::no_identity:
      return "a TLS server needs at least one identity";
  }
  return "unknown TLS error";
}

std::string describe_certificate(int code) {
  return std::string("certificate was refused: ") + X509_verify_cert_error_string(code);
}

std::string describe_alert(int code) {
  const std::string_view name = code == SSL_AD_CERTIFICATE_REQUIRED
                                    ? "certificate required"  // which OpenSSL 3.0 cannot name
                                    : SSL_alert_desc_string_long(code);
  return "the peer ended the TLS connection: " +
         (name == "unknown" ? "alert " + std::to_string(code) : std::string(name));
}

std::string describe_openssl(int code) {
  const char* reason = ERR_reason_error_string(static_cast<unsigned long>(code));
  return "TLS failed: " + (reason ? reason : "OpenSSL's error " + std::to_string(code));
}

/// The value of a file's error is its `errno`, plus this for each step of `PemFile`.
constexpr int file_step = 1 << 16;

std::string describe_file(int code) {
  constexpr std::array names{"certificate", "key", "authorities'"};
  return std::string("cannot read the ") + names.at(code / file_step) +
         " file: " + std::system_category().message(code % file_step);
}

class Category : public std::error_category {
 public:
  Category(const char* name, std::string (*describe)(int)) noexcept
      : name_(name), describe_(describe) {}

  const char* name() const noexcept override { return name_; }
  std::string message(int code) const override { return describe_(code); }

  std::error_condition default_error_condition(int code) const noexcept override {
    if (describe_ != describe_file) return {code, *this};
    return std::system_category().default_error_condition(code % file_step);
  }

 private:
  const char* name_;
  std::string (*describe_)(int);
};

template <std::string (*Describe)(int)>
const std::error_category& category(const char* name) noexcept {
  // Never destroyed: threads may still make errors while the process exits.
  // NOLINTNEXTLINE(bugprone-unhandled-exception-at-new): once, and failing is rightly fatal
  static const auto* const made = new Category(name, Describe);
  return *made;
}

std::error_code certificate_error(long fault) noexcept {
  switch (fault) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
      return TlsErrc::certificate_expired;
    case X509_V_ERR_CERT_NOT_YET_VALID:
      return TlsErrc::certificate_not_yet_valid;
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
      return TlsErrc::self_signed_certificate;
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
      return TlsErrc::unknown_authority;
    case X509_V_ERR_HOSTNAME_MISMATCH:
    case X509_V_ERR_IP_ADDRESS_MISMATCH:
      return TlsErrc::wrong_host;
    default:
      return {static_cast<int>(fault), certificate_category()};
  }
}

std::error_code protocol_error(int reason) noexcept {
  switch (reason) {
    case SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE:
      return TlsErrc::no_client_certificate;
    case SSL_R_UNSUPPORTED_PROTOCOL:
    case SSL_R_NO_PROTOCOLS_AVAILABLE:
    case SSL_R_VERSION_TOO_LOW:
    case SSL_AD_REASON_OFFSET + SSL_AD_PROTOCOL_VERSION:
      return TlsErrc::no_common_version;
    case SSL_R_NO_APPLICATION_PROTOCOL:
    case SSL_AD_REASON_OFFSET + SSL_AD_NO_APPLICATION_PROTOCOL:
      return TlsErrc::no_common_protocol;
    default:
      const int alert = reason - SSL_AD_REASON_OFFSET;
      return alert > 0 && alert <= 255 ? std::error_code(alert, alert_category())
                                       : std::error_code();
  }
}

}  // namespace

std::error_code make_error_code(TlsErrc code) noexcept {
  return {static_cast<int>(code), category<describe_own>("weft.tls")};
}

const std::error_category& certificate_category() noexcept {
  return category<describe_certificate>("weft.tls.certificate");
}

const std::error_category& alert_category() noexcept {
  return category<describe_alert>("weft.tls.alert");
}

const std::error_category& openssl_category() noexcept {
  return category<describe_openssl>("weft.tls.openssl");
}

namespace detail {

std::error_code take_error(const SSL* ssl) noexcept {
  std::error_code cause = std::make_error_code(std::errc::protocol_error);
  bool is_ours = false;
  // The first is the deepest. The first from the TLS layer says most.
  for (unsigned long error = 0; (error = ERR_get_error()) != 0;) {
    if (is_ours || ERR_SYSTEM_ERROR(error)) continue;
    cause = {static_cast<int>(error), openssl_category()};
    is_ours = ERR_GET_LIB(error) == ERR_LIB_SSL;
    if (!is_ours) continue;
    const int reason = ERR_GET_REASON(error);
    if (ssl && reason == SSL_R_CERTIFICATE_VERIFY_FAILED) {
      cause = certificate_error(SSL_get_verify_result(ssl));
    } else if (const std::error_code known = protocol_error(reason)) {
      cause = known;
    }
  }
  return cause;
}

std::error_code file_error(PemFile file, std::error_code error) noexcept {
  if (error.category() != std::system_category()) return error;
  return {static_cast<int>(file) * file_step + error.value(),
          category<describe_file>("weft.tls.file")};
}

}  // namespace detail
}  // namespace weft::tls
