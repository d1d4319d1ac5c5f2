#pragma once

#include <weft/tls/certificates.hpp>
#include <weft/tls/stream.hpp>
#include <weft/tls/transport.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::tls {

struct ServerOptions {
  /// At least one. A client gets the first that has the name it asks for by SNI, or else the first.
  std::vector<Identity> identities{};
  /// To accept by ALPN, best first. A client that offers only others is refused.
  std::vector<std::string> protocols{};
  /// If given, clients must show a certificate from one of these.
  std::optional<Authorities> client_authorities{};
  /// Also lets in clients that show none. One that shows a bad certificate is still refused.
  bool allow_anonymous_clients = false;
  Version min_version = Version::tls_1_2;
  Version max_version = Version::tls_1_3;
  /// Whether to give clients tickets, with which their next handshake is shorter.
  bool resume = true;
};

/// Takes the server's side of TLS connections. Thread-safe. Copies are the same server, and streams
/// may outlive it.
class Server {
 public:
  /// Errors: `no_identity`, `bad_protocol_name`, `no_common_version`; OpenSSL's, as for a key that
  /// is too short.
  [[nodiscard]] static Result<Server> make(const ServerOptions& options);

  /// Begins TLS on a connection, and never waits. Put a `Deadline` around the stream's first call,
  /// or a client that stalls in the handshake holds it for ever.
  [[nodiscard]] Stream wrap(Transport transport) const;

  /// Uses `options` for later calls of `wrap`, as after a certificate was renewed. Earlier streams
  /// go on, but earlier tickets no longer resume. After an error, as of `make`, nothing has
  /// changed.
  [[nodiscard]] Result<void> reload(const ServerOptions& options);

  // No moves, so that there is no empty state.
  Server(const Server&) = default;
  Server& operator=(const Server&) = default;

 private:
  struct State;
  Server();

  std::shared_ptr<State> state_;
};

}  // namespace weft::tls
