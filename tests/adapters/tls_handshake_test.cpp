#include <openssl/ssl.h>

#include "helpers.hpp"

namespace weft::testing {
namespace {

using tls::TlsErrc;

std::error_code alert(int number) { return {number, tls::alert_category()}; }

std::pair<std::error_code, std::error_code> greet(const tls::Client& client,
                                                  const tls::Server& server,
                                                  std::string_view host = "localhost") {
  return TlsPair(tcp_pair(), client, server, host).greet();
}

tls::Server server_with(const Certificate& certificate) {
  return local_server({.identities = {certificate.identity()}});
}

tls::Negotiated client_sees(const tls::Client& client, const tls::Server& server,
                            std::string_view host = "localhost") {
  TlsPair pair(tcp_pair(), client, server, host);
  EXPECT_EQ(pair.greet(), no_errors);
  return pair.client.negotiated().value();
}

TEST(TlsHandshake, BadCertificatesAreRefusedByName) {
  run_threaded([] {
    const Certificate stranger = issue({.name = "other root", .alternative_names = ""});
    const std::vector<std::pair<Wanted, TlsErrc>> cases{
        {{.issuer = &root(), .first_day = -2, .last_day = -1}, TlsErrc::certificate_expired},
        {{.issuer = &root(), .first_day = 1, .last_day = 2}, TlsErrc::certificate_not_yet_valid},
        {{}, TlsErrc::self_signed_certificate},
        {{.issuer = &stranger}, TlsErrc::unknown_authority},
        {{.alternative_names = "DNS:other.test", .issuer = &root()}, TlsErrc::wrong_host}};
    for (const auto& [wanted, expected] : cases) {
      const tls::Server server = server_with(issue(wanted));
      const auto [of_client, of_server] = greet(trusting_client(), server);
      EXPECT_EQ(of_client, expected);
      EXPECT_EQ(of_server.category(), tls::alert_category()) << of_server.message();
      EXPECT_EQ(greet(trusting_client({.insecure_skip_verification = true}), server), no_errors);
    }
    EXPECT_EQ(make_error_code(TlsErrc::certificate_expired).message(), "certificate has expired");
    // The system's authorities do not include ours.
    EXPECT_EQ(greet(tls::Client::make().value(), local_server()).first, TlsErrc::unknown_authority);

    const std::error_code rare =
        greet(trusting_client(), server_with(issue({.name = "x", .issuer = &for_localhost()})))
            .first;
    EXPECT_EQ(rare.category(), tls::certificate_category());
    EXPECT_CONTAINS(rare.message(), "invalid CA certificate");
  });
}

TEST(TlsHandshake, HostsAreNamesOrAddresses) {
  run_threaded([] {
    const Certificate middle =
        issue({.name = "middle", .alternative_names = "", .issuer = &root()});
    const tls::Server server = server_with(
        issue({.alternative_names = "DNS:*.example.test,IP:127.0.0.1,IP:::1", .issuer = &middle}));
    const tls::Client client = trusting_client();
    for (const char* host : {"a.example.test", "A.Example.Test.", "127.0.0.1", "::1", "[::1]"}) {
      EXPECT_EQ(greet(client, server, host), no_errors) << host;
    }
    for (const char* host : {"example.test", "a.b.example.test", "127.0.0.2", "localhost"}) {
      EXPECT_EQ(greet(client, server, host).first, TlsErrc::wrong_host) << host;
    }
    const std::string with_nul("a.example.test\0x", 16);
    for (const std::string host : {"", ".example.test", "a.example.test:443", "*.example.test"}) {
      EXPECT_EQ(error_of(client.wrap(tcp_pair().first, host).handshake()), TlsErrc::bad_host_name);
    }
    EXPECT_EQ(error_of(client.wrap(tcp_pair().first, with_nul).handshake()),
              TlsErrc::bad_host_name);
  });
}

TEST(TlsHandshake, TheServerChoosesACertificateByNameAndAProtocolByItsOwnOrder) {
  run_threaded([] {
    const auto named = [](const std::string& name) {
      return issue({.name = name, .alternative_names = "DNS:" + name, .issuer = &root()})
          .identity();
    };
    const tls::Server server =
        local_server({.identities = {for_localhost().identity(), named("a.test"), named("b.test")},
                      .protocols = {"h2", "http/1.1"}});
    const tls::Client client = trusting_client({.protocols = {"other", "http/1.1", "h2"}});
    TlsPair pair(tcp_pair(), client, server, "b.test");
    EXPECT_EQ(error_of(pair.server.negotiated()), std::errc::not_connected);
    EXPECT_EQ(pair.greet(), no_errors);
    EXPECT_EQ(pair.client.negotiated()->peer->subject, "CN=b.test");
    EXPECT_EQ(pair.client.negotiated()->protocol, "h2");
    EXPECT_EQ(pair.server.negotiated()->server_name, "b.test");
    EXPECT_FALSE(pair.server.negotiated()->peer);
    EXPECT_EQ(client_sees(client, server, "127.0.0.1").peer->subject, "CN=localhost");
    EXPECT_EQ(client_sees(trusting_client(), server, "a.test").protocol, "");

    const auto [of_client, of_server] = greet(trusting_client({.protocols = {"other"}}), server);
    EXPECT_EQ(of_client, TlsErrc::no_common_protocol);
    EXPECT_EQ(of_server, TlsErrc::no_common_protocol);
  });
}

TEST(TlsHandshake, VersionsMustOverlap) {
  run_threaded([] {
    const tls::Client old = trusting_client({.max_version = tls::Version::tls_1_2});
    EXPECT_EQ(client_sees(old, local_server()).version, tls::Version::tls_1_2);
    EXPECT_EQ(client_sees(trusting_client(), local_server()).version, tls::Version::tls_1_3);
    const auto errors = greet(old, local_server({.min_version = tls::Version::tls_1_3}));
    EXPECT_EQ(errors.first, TlsErrc::no_common_version);
    EXPECT_EQ(errors.second, TlsErrc::no_common_version);
  });
}

TEST(TlsHandshake, ClientCertificates) {
  run_threaded([] {
    const Wanted alice{.name = "alice", .alternative_names = "email:a@b.test", .issuer = &root()};
    const tls::Server strict = local_server({.client_authorities = root().as_authority()});
    const tls::Client known = trusting_client({.identity = issue(alice).identity()});
    for (const bool resumed : {false, true}) {
      TlsPair pair(tcp_pair(), known, strict);
      EXPECT_EQ(pair.greet(), no_errors);
      const tls::Negotiated seen = pair.server.negotiated().value();
      EXPECT_EQ(seen.resumed, resumed);
      EXPECT_EQ(seen.peer->subject, "CN=alice");
      EXPECT_EQ(seen.peer->names, std::vector<std::string>{"a@b.test"});
    }
    const auto [of_client, of_server] = greet(trusting_client(), strict);
    EXPECT_EQ(of_server, TlsErrc::no_client_certificate);
    EXPECT_CONTAINS(of_client.message(), "certificate required");

    const tls::Server lenient = local_server(
        {.client_authorities = root().as_authority(), .allow_anonymous_clients = true});
    EXPECT_EQ(greet(trusting_client(), lenient), no_errors);
    const Certificate expired = issue({.issuer = &root(), .first_day = -2, .last_day = -1});
    const auto errors = greet(trusting_client({.identity = expired.identity()}), lenient);
    EXPECT_EQ(errors.first, alert(SSL_AD_CERTIFICATE_EXPIRED));
    EXPECT_EQ(errors.second, TlsErrc::certificate_expired);
  });
}

TEST(TlsHandshake, SessionsResumeOnlyWithTheSameHostAndServer) {
  run_threaded([] {
    for (const auto newest : {tls::Version::tls_1_2, tls::Version::tls_1_3}) {
      const tls::Client client = trusting_client({.max_version = newest});
      const tls::Server server = local_server();
      EXPECT_FALSE(client_sees(client, server).resumed);
      for (int again = 0; again < 4; ++again) EXPECT_TRUE(client_sees(client, server).resumed);
      EXPECT_EQ(greet(client, server, "other.test").first, TlsErrc::wrong_host);
      EXPECT_FALSE(client_sees(client, local_server()).resumed);

      const tls::Client forgetful = trusting_client({.max_version = newest, .resume = false});
      const tls::Server ticketless = local_server({.resume = false});
      for (int again = 0; again < 2; ++again) {
        EXPECT_FALSE(client_sees(forgetful, server).resumed);
        EXPECT_FALSE(client_sees(client, ticketless).resumed);
      }
    }
  });
}

// OpenSSL reads the system's clock, so this has to see certificates expire.
TEST(TlsHandshake, NoSessionOutlastsItsCertificate) {
  run_threaded([] {
    const Certificate brief = issue({.issuer = &root(), .last_day = 0, .extra_seconds = 2});
    const std::time_t expired_by = std::time(nullptr) + 2;
    const tls::Client client = trusting_client();
    const tls::Server brief_server = server_with(brief);
    const tls::Client brief_client = trusting_client({.identity = brief.identity()});
    const tls::Server server = local_server({.client_authorities = root().as_authority()});
    const bool has_sessions =
        greet(client, brief_server) == no_errors && greet(brief_client, server) == no_errors;
    EXPECT_TRUE(has_sessions || std::time(nullptr) >= expired_by - 1);

    poll_until([&] { return std::time(nullptr) > expired_by; });
    EXPECT_EQ(greet(client, brief_server).first, TlsErrc::certificate_expired);
    EXPECT_EQ(greet(brief_client, server).second, TlsErrc::certificate_expired);
  });
}

TEST(TlsHandshake, AReloadChangesOnlyLaterConnections) {
  run_threaded([] {
    const tls::Client client = trusting_client();
    tls::Server server = local_server();
    TlsPair established(tcp_pair(), client, server);
    EXPECT_EQ(established.greet(), no_errors);
    TlsPair begun(tcp_pair(), trusting_client(), server);

    EXPECT_OK(
        server.reload({.identities = {issue({.name = "new", .issuer = &root()}).identity()}}));
    EXPECT_EQ(error_of(server.reload({})), TlsErrc::no_identity);
    EXPECT_EQ(client_sees(client, server).peer->subject, "CN=new");
    EXPECT_EQ(established.greet(), no_errors);
    EXPECT_EQ(begun.greet(), no_errors);
    EXPECT_EQ(begun.client.negotiated()->peer->subject, "CN=localhost");
  });
}

TEST(TlsHandshake, APeerThatIsNotTlsOrLeavesIsNamed) {
  run_threaded([] {
    for (const char* text : {"GET / HTTP/1.1\r\n\r\n", "h"}) {
      auto [plain, other] = tcp_pair();
      plain.write_all(text).value();
      EXPECT_EQ(error_of(local_server().wrap(std::move(other)).handshake()), TlsErrc::not_tls);
    }
    auto [plain, other] = tcp_pair();
    plain.shutdown(net::Shutdown::write).value();
    tls::Stream client = trusting_client().wrap(std::move(other), "localhost");
    EXPECT_EQ(error_of(client.write("secret")), TlsErrc::closed_in_handshake);
    EXPECT_EQ(error_of(client.read_all()), TlsErrc::closed_in_handshake);
  });
}

TEST(TlsHandshake, AStalledOneTimesOutAndCanGoOn) {
  run_threaded([] {
    TlsPair pair(tcp_pair());
    EXPECT_EQ(error_of(wait_for(pair.server.async_handshake(), 5ms)), Errc::timed_out);
    EXPECT_EQ(error_of(wait_for(pair.server.async_write("never"), 1ms)), Errc::timed_out);
    EXPECT_EQ(error_of(wait_for(pair.client.async_handshake(), 5ms)), Errc::timed_out);
    EXPECT_EQ(pair.greet(), no_errors);

    auto silent = net::TcpListener::bind("127.0.0.1:0").value();
    const auto connect = [&] {
      return trusting_client().connect(silent.local_address().to_string());
    };
    EXPECT_EQ(error_of(timeout(5ms, connect)), Errc::timed_out);
  });
}

Co<std::string> ask_over_tls(tls::Client client, std::string endpoint) {
  tls::Stream stream = unwrap(co_await client.async_connect(endpoint));
  unwrap(co_await stream.async_write_all("question"));
  unwrap(co_await stream.async_shutdown());
  co_return unwrap(co_await stream.async_read_all());
}

TEST(TlsHandshake, ConnectFromACoroutineByName) {
  run_threaded([] {
    auto listener = net::TcpListener::bind("127.0.0.1:0").value();
    const std::string port = std::to_string(listener.local_address().port());
    auto answer = spawn(ask_over_tls(trusting_client(), "localhost:" + port));
    tls::Stream stream = local_server().wrap(listener.accept().value());
    EXPECT_OK(stream.write_all(stream.read_all().value() + '?'));
    EXPECT_OK(stream.shutdown());
    EXPECT_EQ(answer.join().value(), "question?");

    const ReservedPort unused;
    EXPECT_EQ(error_of(trusting_client().connect(unused.address())), std::errc::connection_refused);
    EXPECT_EQ(error_of(trusting_client().connect("localhost")), net::AddressErrc::missing_port);
  });
}

TEST(TlsHandshake, StartTlsKeepsAHelloThatWasReadAhead) {
  run_threaded([] {
    auto [near, far] = tcp_pair();
    near.write_all("STARTTLS\r\n").value();
    tls::Stream client = trusting_client().wrap(std::move(near), "localhost");
    EXPECT_FALSE(try_select(client.async_handshake()));  // sends the hello behind the command

    io::BufferedReader lines(far);
    std::array<char, 64> peeked{};
    poll_until([&] { return far.peek(peeked) == peeked.size(); });
    EXPECT_EQ(lines.read_line(), "STARTTLS");
    EXPECT_FALSE(lines.buffered().empty());
    far.put_back(lines.buffered()).value();
    tls::Stream server = local_server().wrap(std::move(far));
    auto sent = spawn([&] { return client.write_all("one\ntwo\n"); });
    io::BufferedReader secret_lines(server);
    EXPECT_EQ(secret_lines.read_line(), "one");
    EXPECT_EQ(secret_lines.read_line(), "two");
    EXPECT_OK(sent.join().value());
  });
}

TEST(TlsSettings, WrongOnesNameTheCause) {
  const Certificate& good = for_localhost();
  const auto parsed = [](const std::string& chain, const std::string& key) {
    return error_of(tls::Identity::from_pem(chain, key));
  };
  EXPECT_FALSE(parsed(good.key + good.chain, good.key + good.chain));
  EXPECT_EQ(parsed("", good.key), TlsErrc::bad_certificate_pem);
  EXPECT_EQ(parsed(good.chain + root().chain.substr(0, 200), good.key),
            TlsErrc::bad_certificate_pem);
  EXPECT_EQ(parsed(good.chain, good.chain), TlsErrc::bad_key_pem);
  EXPECT_EQ(parsed(good.chain, root().key), TlsErrc::key_mismatch);
  EXPECT_EQ(parsed(good.chain, encrypted(good.key)), TlsErrc::encrypted_key);
  EXPECT_EQ(error_of(tls::Client::make({.protocols = {""}})), TlsErrc::bad_protocol_name);

  const Files files;
  const std::string chain = files.add("chain", good.chain);
  const std::error_code missing = error_of(tls::Identity::load(chain, chain + "-not"));
  EXPECT_EQ(missing, std::errc::no_such_file_or_directory);
  EXPECT_CONTAINS(missing.message(), "the key file");
  EXPECT_OK(weft::run(tls::Identity::async_load(chain, files.add("key", good.key))));
  EXPECT_OK(weft::run(tls::Authorities::async_load(chain)));
  EXPECT_EQ(error_of(tls::Authorities::load(files.add("empty", ""))), TlsErrc::bad_certificate_pem);
}

}  // namespace
}  // namespace weft::testing
