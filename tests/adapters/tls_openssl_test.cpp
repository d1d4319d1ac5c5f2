// Against `openssl s_client` and `s_server`. tests/integration has curl against the HTTP server.

#include "helpers.hpp"

namespace weft::testing {
namespace {

/// Answers each line with its reverse.
class OpensslServer {
 public:
  explicit OpensslServer(const Certificate& certificate, std::vector<std::string> more = {})
      : process_(start(certificate, std::move(more))) {
    io::BufferedReader output(process_.output());
    while (!unwrap(output.read_line(), "s_server's output").starts_with("ACCEPT")) {
    }
  }

  std::string endpoint() const { return port_.address(); }

 private:
  io::Process start(const Certificate& certificate, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {"s_server", "-rev", "-accept", port_.address(), "-cert",
                                         files_.add("chain", certificate.chain), "-key",
                                         files_.add("key", certificate.key)});
    return start_program("openssl", std::move(arguments));
  }

  Files files_;
  ReservedPort port_;
  io::Process process_;
};

TEST(TlsOpenssl, OurClientWithItsServer) {
  run_threaded([] {
    const Files files;
    for (const char* version : {"-tls1_2", "-tls1_3"}) {
      const OpensslServer server(for_localhost(),
                                 {version, "-alpn", "b", "-Verify", "1", "-verify_return_error",
                                  "-CAfile", files.add("root", root().chain)});
      const tls::Client client =
          trusting_client({.identity = for_localhost().identity(), .protocols = {"a", "b"}});
      for (const bool resumed : {false, true}) {
        tls::Stream stream = unwrap(client.connect(server.endpoint()));
        const tls::Negotiated settled = stream.negotiated().value();
        EXPECT_EQ(settled.resumed, resumed) << version;
        EXPECT_EQ(settled.protocol, "b");
        EXPECT_EQ(stream.update_keys().has_value(), settled.version == tls::Version::tls_1_3);
        EXPECT_OK(stream.write_all("weft\n"));
        EXPECT_EQ(io::BufferedReader(stream).read_line(), "tfew");
        EXPECT_OK(stream.shutdown());
      }
    }
  });
}

TEST(TlsOpenssl, OurClientRefusesItsBadCertificatesAndOldVersions) {
  run_threaded([] {
    const auto refusal = [](const Wanted& wanted, std::vector<std::string> more = {}) {
      const OpensslServer server(issue(wanted), std::move(more));
      return error_of(trusting_client().connect(server.endpoint()));
    };
    EXPECT_EQ(refusal({.issuer = &root(), .first_day = -2, .last_day = -1}).message(),
              "certificate has expired");
    EXPECT_EQ(refusal({}), tls::TlsErrc::self_signed_certificate);
    EXPECT_EQ(refusal({.alternative_names = "DNS:other.test", .issuer = &root()}),
              tls::TlsErrc::wrong_host);
    EXPECT_EQ(refusal({.issuer = &root()}, {"-tls1_1", "-cipher", "DEFAULT:@SECLEVEL=0"}),
              tls::TlsErrc::no_common_version);
  });
}

TEST(TlsOpenssl, OurServerWithItsClient) {
  run_threaded([] {
    const Files files;
    const std::string authority = files.add("root", root().chain);
    const std::string session = files.folder() + "/session";
    const tls::Server server = local_server({.protocols = {"b"}});
    auto listener = net::TcpListener::bind("127.0.0.1:0").value();
    const auto start_client = [&](std::vector<std::string> arguments) {
      arguments.insert(arguments.begin(),
                       {"s_client", "-connect", listener.local_address().to_string(), "-CAfile",
                        authority, "-verify_return_error", "-verify_hostname", "localhost",
                        "-servername", "localhost", "-alpn", "a,b"});
      return start_program("openssl", std::move(arguments));
    };

    for (const std::string version : {"-tls1_2", "-tls1_3"}) {
      for (const bool resumed : {false, true}) {
        io::Process client = start_client({version, resumed ? "-sess_in" : "-sess_out", session});
        tls::Stream stream = server.wrap(listener.accept().value());
        io::BufferedReader lines(stream);
        client.input().write_all("hello\n").value();
        EXPECT_EQ(lines.read_line(), "hello");
        const tls::Negotiated settled = stream.negotiated().value();
        EXPECT_EQ(settled.resumed, resumed) << version;
        EXPECT_EQ(settled.protocol, "b");
        EXPECT_EQ(settled.server_name, "localhost");
        if (version == "-tls1_3") {
          client.input().write_all("K\n").value();  // a key update that asks for ours
          io::BufferedReader notes(client.error());
          while (unwrap(notes.read_line()) != "KEYUPDATE") {
          }
          client.input().write_all("again\n").value();
          EXPECT_EQ(lines.read_line(), "again");
        }
        EXPECT_OK(stream.write_all("the answer\n"));
        EXPECT_OK(stream.shutdown());
        const std::string printed = client.output().read_all().value();
        EXPECT_CONTAINS(printed, "the answer\n");
        EXPECT_TRUE(printed.ends_with("closed\n"));
        EXPECT_TRUE(client.wait()->success());
      }
    }

    const io::Process old = start_client({"-tls1_1", "-cipher", "DEFAULT:@SECLEVEL=0"});
    EXPECT_EQ(error_of(server.wrap(listener.accept().value()).handshake()),
              tls::TlsErrc::no_common_version);
  });
}

}  // namespace
}  // namespace weft::testing
