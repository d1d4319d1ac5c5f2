#pragma once

// Certificates that are made for each run, so that none is in the repository, or ever expires
// there.

#include <weft/tls.hpp>

#include <string>

namespace weft::testing {

struct Certificate {
  tls::Identity identity() const { return tls::Identity::from_pem(chain, key).value(); }
  tls::Authorities as_authority() const { return tls::Authorities::from_pem(chain).value(); }

  /// Its own, and then its issuers' but for the root.
  std::string chain;
  std::string key;
  bool is_self_signed = false;
};

struct Wanted {
  std::string name = "localhost";
  /// Empty for an authority.
  std::string alternative_names = "DNS:localhost,IP:127.0.0.1";
  /// Null for one that is self-signed.
  const Certificate* issuer = nullptr;
  int first_day = -1;
  int last_day = 1;
  int extra_seconds = 0;
};

Certificate issue(const Wanted& wanted);

/// The authority that the tests trust, and its certificate for localhost.
const Certificate& root();
const Certificate& for_localhost();

/// `key` under a password.
std::string encrypted(const std::string& key);

}  // namespace weft::testing
