#pragma once

// The settings that clients and servers share.

#include <span>

#include "credentials.hpp"

namespace weft::tls::detail {

Result<Owned<SSL_CTX>> make_context(const SSL_METHOD* method, Version oldest, Version newest);
Result<void> present(SSL_CTX& context, const Identity& identity);
Result<void> trust(SSL_CTX& context, const Authorities& authorities);

/// As ALPN sends them: each after its length.
Result<std::vector<unsigned char>> encode_protocols(std::span<const std::string> protocols);

}  // namespace weft::tls::detail
