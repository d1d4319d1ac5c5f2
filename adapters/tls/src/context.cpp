#include "context.hpp"

#include <algorithm>

namespace weft::tls::detail {

Result<Owned<SSL_CTX>> make_context(const SSL_METHOD* method, Version oldest, Version newest) {
  if (oldest > newest) return std::unexpected(TlsErrc::no_common_version);
  const auto number_of = [](Version version) -> long {
    return version == Version::tls_1_2 ? TLS1_2_VERSION : TLS1_3_VERSION;
  };
  forget_errors();
  Owned<SSL_CTX> context(SSL_CTX_new(method));
  if (!context) return std::unexpected(take_error());
  // The system's configuration may ask for more.
  const long least = std::max(number_of(oldest), SSL_CTX_get_min_proto_version(context.get()));
  if (SSL_CTX_set_min_proto_version(context.get(), least) != 1 ||
      SSL_CTX_set_max_proto_version(context.get(), number_of(newest)) != 1) {
    return std::unexpected(take_error());
  }
  // Without renegotiation, a write never has to read.
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_NO_AUTO_CHAIN);
  return context;
}

Result<void> present(SSL_CTX& context, const Identity& identity) {
  const Credentials& own = Credentials::of(identity);
  if (SSL_CTX_use_cert_and_key(&context, own.leaf.get(), own.key.get(), own.others.get(), 1) != 1) {
    return std::unexpected(take_error());
  }
  return {};
}

Result<void> trust(SSL_CTX& context, const Authorities& authorities) {
  X509_STORE* store = SSL_CTX_get_cert_store(&context);
  const STACK_OF(X509)* all = Credentials::of(authorities).others.get();
  for (int index = 0; index < sk_X509_num(all); ++index) {
    if (X509_STORE_add_cert(store, sk_X509_value(all, index)) != 1) {
      return std::unexpected(take_error());
    }
  }
  // So that an intermediate authority, or a peer's own certificate, can be trusted by itself.
  X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
  return {};
}

Result<std::vector<unsigned char>> encode_protocols(std::span<const std::string> protocols) {
  std::vector<unsigned char> encoded;
  for (const std::string& name : protocols) {
    if (name.empty() || name.size() > 255) return std::unexpected(TlsErrc::bad_protocol_name);
    encoded.push_back(static_cast<unsigned char>(name.size()));
    for (const char letter : name) encoded.push_back(static_cast<unsigned char>(letter));
  }
  return encoded;
}

}  // namespace weft::tls::detail
