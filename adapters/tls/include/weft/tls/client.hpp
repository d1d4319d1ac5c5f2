#pragma once

#include <weft/reactor/tcp.hpp>
#include <weft/tls/certificates.hpp>
#include <weft/tls/stream.hpp>
#include <weft/tls/transport.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::tls {

namespace detail {
struct ClientContext;
}

struct ClientOptions {
  /// In place of the system's.
  std::optional<Authorities> authorities{};
  /// For a server that asks for a client certificate.
  std::optional<Identity> identity{};
  /// To offer by ALPN, such as `h2` and `http/1.1`.
  std::vector<std::string> protocols{};
  Version min_version = Version::tls_1_2;
  Version max_version = Version::tls_1_3;
  /// Whether to remember sessions, so that the next handshake with the same server is shorter.
  bool resume = true;
  /// Checks neither the chain nor the host name, so anybody on the way can pose as the server.
  bool insecure_skip_verification = false;
};

/// Makes TLS connections to servers, and verifies their chains and names. Make one and keep it:
/// reading the system's authorities takes tens of milliseconds. Thread-safe. Copies share their
/// sessions, and streams may outlive it.
class Client {
 public:
  class Connect;

  /// Errors: `bad_protocol_name`, `no_common_version`; OpenSSL's, as for a key that is too short.
  [[nodiscard]] static Result<Client> make(const ClientOptions& options = {});

  /// `TcpStream::connect` to `host:port`, and a handshake with that host. Errors: those of both.
  /// The peer may see a connection come and go if this is interrupted or loses a select.
  [[nodiscard]] Result<Stream> connect(std::string_view endpoint) const;
  Connect async_connect(std::string_view endpoint) const;

  /// Begins TLS on a connection that exists, and never waits. `host` is the name or IP address that
  /// the server must prove, with no port; if it is malformed, the handshake gives `bad_host_name`.
  [[nodiscard]] Stream wrap(Transport transport, std::string_view host) const;

  // No moves, so that there is no empty state.
  Client(const Client&) = default;
  Client& operator=(const Client&) = default;

 private:
  explicit Client(std::shared_ptr<tls::detail::ClientContext> context) noexcept
      : context_(std::move(context)) {}
  Stream wrap(Transport transport, std::string_view host, std::string_view session_key) const;

  std::shared_ptr<tls::detail::ClientContext> context_;
};

class [[nodiscard]] Client::Connect final : public Operation {
 public:
  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  TimePoint retry_at() const noexcept override;
  WaitTarget describe() const override;
  Result<Stream> take(Outcome outcome);

 private:
  friend Client;
  Connect(const Client& client, std::string_view endpoint);

  Client client_;
  std::string endpoint_;
  std::optional<net::TcpStream::Connect> connecting_;
  Result<Stream> stream_;
  std::optional<Stream::Handshake> handshake_;
};

}  // namespace weft::tls
