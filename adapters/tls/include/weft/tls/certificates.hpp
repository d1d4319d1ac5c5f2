#pragma once

// Both classes are immutable, cheap to copy, and thread-safe. A file that cannot be read gives an
// error that says which, and compares equal to the system's `std::errc`.

#include <weft/scheduler/co.hpp>
#include <weft/tls/errors.hpp>

#include <memory>
#include <string>
#include <string_view>

namespace weft::tls {

namespace detail {
struct Credentials;
}

/// Who we are: a certificate, the intermediate ones that follow it, and its private key.
class Identity {
 public:
  /// Both may be the same text. Errors: `bad_certificate_pem`, `bad_key_pem`, `encrypted_key`,
  /// `key_mismatch`.
  [[nodiscard]] static Result<Identity> from_pem(std::string_view chain, std::string_view key);

  /// `from_pem` of two files. It can also end with `Errc::cancelled` or `Errc::timed_out`.
  [[nodiscard]] static Result<Identity> load(const std::string& chain_file,
                                             const std::string& key_file);
  static Co<Result<Identity>> async_load(std::string chain_file, std::string key_file);

 private:
  friend tls::detail::Credentials;
  Identity() = default;

  std::shared_ptr<const tls::detail::Credentials> credentials_;
};

/// Whom we trust: the certificates in which a peer's chain may end.
class Authorities {
 public:
  /// Error: `bad_certificate_pem`.
  [[nodiscard]] static Result<Authorities> from_pem(std::string_view certificates);

  /// `from_pem` of a file. It can also end with `Errc::cancelled` or `Errc::timed_out`.
  [[nodiscard]] static Result<Authorities> load(const std::string& file);
  static Co<Result<Authorities>> async_load(std::string file);

 private:
  friend tls::detail::Credentials;
  Authorities() = default;

  std::shared_ptr<const tls::detail::Credentials> credentials_;
};

}  // namespace weft::tls
