#pragma once

// Where the agent may listen. Both calls throw an exception that says what is wrong.

#include <weft/inspector/options.hpp>

#include <optional>
#include <string>

namespace weft::inspector::detail {

/// The text of PEM files.
struct TlsIdentity {
  std::string certificate;
  std::string key;
  std::string client_authority;
};

struct TcpEndpoint {
  /// Numeric, and in brackets if it is IPv6.
  std::string host;
  int port = 0;
  std::optional<TlsIdentity> tls{};
};

/// Makes or checks the private directory. Nobody is listening on the path returned.
std::string prepare_socket_path(const Options& options);

/// Nothing if TCP was not asked for.
std::optional<TcpEndpoint> tcp_endpoint(const Options& options);

}  // namespace weft::inspector::detail
