#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

using net::Address;
using net::AddressErrc;

TEST(Addresses, ReadBackAsTheyWereWritten) {
  for (const char* text : {"127.0.0.1:80", "0.0.0.0:0", "[::1]:65535", "[fe80::1%1]:80"}) {
    EXPECT_EQ(Address::parse(text).value().to_string(), text);
  }
  EXPECT_EQ(Address::parse(" [0:0::1]:80\n").value(), Address::parse("[::1]:80").value());
  EXPECT_NE(Address::parse("10.0.0.1:80").value(), Address::parse("10.0.0.2:80").value());
  EXPECT_EQ(Address::parse("10.0.0.1:80")->with_port(81).port(), 81);
  EXPECT_EQ(Address::from_path("/run/x").value().to_string(), "/run/x");
}

TEST(Addresses, MalformedOnesSayWhatIsWrong) {
  using enum AddressErrc;
  const std::vector<std::pair<std::string, AddressErrc>> cases{
      {"  ", empty},
      {"http://localhost:80", has_scheme},
      {"localhost", missing_port},
      {"8080", missing_port},
      {"localhost:", missing_port},
      {"[::1]", missing_port},
      {"localhost:http", bad_port},
      {"localhost:65536", bad_port},
      {"localhost:-1", bad_port},
      {"[::1:80", bad_brackets},
      {"[::1]80", bad_brackets},
      {"::1]:80", bad_brackets},
      {"::1:80", needs_brackets},
      {"1.2.3:80", bad_ipv4},
      {"1.2.3.256:80", bad_ipv4},
      {"010.0.0.1:80", bad_ipv4},
      {"[1.2.3.4]:80", bad_ipv6},
      {"[]:80", bad_ipv6},
      {"[fe80::1%no-such-link]:80", bad_zone},
      {"two words:80", bad_host_name},
      {"a..b:80", bad_host_name},
      {std::string("localhost\0x:80", 14), bad_host_name},
      {std::string(64, 'a') + ":80", bad_host_name},
  };
  for (const auto& [text, error] : cases) {
    EXPECT_EQ(error_of(Address::parse(text)), error) << text;
    EXPECT_FALSE(make_error_code(error).message().starts_with("unknown"));
  }
  EXPECT_EQ(error_of(Address::parse("localhost:80")), not_numeric);
  EXPECT_EQ(error_of(Address::from_path(std::string(200, 'a'))), bad_path);
  EXPECT_EQ(error_of(TcpStream::connect("localhost")), missing_port);
  EXPECT_EQ(error_of(TcpListener::bind("::1:80")), needs_brackets);
  EXPECT_EQ(error_of(TcpStream::connect(Address::from_path("/run/x").value())), wrong_family);
}

net::Resolver always(std::vector<Address> addresses) {
  return
      [addresses = std::move(addresses)](const std::string&, std::uint16_t) { return addresses; };
}

std::string port_of(const TcpListener& listener) {
  return ":" + std::to_string(listener.local_address().port());
}

WEFT_ON_EACH_BACKEND(Connect);

TEST_P(Connect, ResolveGivesEveryAddressOrWhatIsWrong) {
  const std::vector known{Address::parse("127.0.0.1:80").value(),
                          Address::parse("[::1]:80").value()};
  const net::UseResolver names([&](const std::string& host, std::uint16_t /*port*/) {
    return host == "both" ? known : std::vector<Address>();
  });
  run([&] {
    EXPECT_EQ(net::resolve("both:80").value(), known);
    EXPECT_EQ(error_of(net::resolve("neither:80")), AddressErrc::host_not_found);
    EXPECT_EQ(error_of(wait(net::async_resolve("both"))), AddressErrc::missing_port);
  });
}

TEST_P(Connect, ByName) {
  run([] {
    auto listener = TcpListener::bind("localhost:0").value();
    auto client = TcpStream::connect("localhost" + port_of(listener)).value();
    EXPECT_EQ(listener.accept().value().peer_address(), client.local_address());
  });
}

TEST_P(Connect, OverIpv6) {
  auto listener = TcpListener::bind("[::1]:0");
  if (!listener) GTEST_SKIP() << "no IPv6 loopback: " << listener.error().message();
  run([&] {
    Connection link = connect_to(*listener);
    EXPECT_EQ(link.server.peer_address().host(), "::1");
    EXPECT_TRUE(link.client.write_all("six"));
    EXPECT_EQ(read_some(link.server), "six");
  });
}

TEST_P(Connect, WithNoHostMeansThisOne) {
  run([] {
    const std::vector<Address> any = net::resolve(":8080").value();
    ASSERT_EQ(any.size(), 2U);
    EXPECT_EQ(any[0].to_string(), "[::]:8080");
    EXPECT_EQ(any[1].to_string(), "0.0.0.0:8080");
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    EXPECT_EQ(TcpStream::connect(port_of(listener)).value().peer_address(),
              listener.local_address());
  });
}

TEST_P(Connect, TriesEachAddressInTurn) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    // The port of a client is taken, and nobody listens on it.
    const Connection holder = connected();
    const Address refusing = holder.client.local_address();
    {
      const net::UseResolver use(always({refusing, listener.local_address()}));
      EXPECT_EQ(TcpStream::connect("a.test:1").value().peer_address(), listener.local_address());
    }
    const net::UseResolver use(always({refusing, refusing}));
    EXPECT_EQ(error_of(TcpStream::connect("a.test:1")), os(ECONNREFUSED));
    const net::UseResolver none(always({}));
    EXPECT_EQ(error_of(TcpStream::connect("a.test:1")), AddressErrc::host_not_found);
  });
}

TEST_P(Connect, MovesOnFromASilentAddressWithinTheDeadline) {
  ManualClock clock;
  run(
      [&] {
        // With its queue full, a listener drops what comes.
        auto silent = TcpListener::bind("127.0.0.1:0", {.backlog = 0}).value();
        const auto filler = TcpStream::connect(silent.local_address()).value();
        EXPECT_TRUE(io::wait_readable(silent.native_handle()));
        auto listener = TcpListener::bind("127.0.0.1:0").value();
        const net::UseResolver use(always({silent.local_address(), listener.local_address()}));
        auto client = start([&] {
          const Deadline limit(10s);
          EXPECT_EQ(TcpStream::connect("a.test:1").value().peer_address(),
                    listener.local_address());
        });
        await_wait_named(" to " + silent.local_address().to_string());
        clock.advance(6s);
        EXPECT_TRUE(client.join());
      },
      {.workers = 2, .clock = &clock});
}

TEST_P(Connect, ASlowLookupHoldsUpNeitherTheWorkerNorACancellation) {
  const auto answer = std::make_shared<std::atomic<bool>>(false);
  const net::UseResolver use([answer](const std::string&, std::uint16_t) {
    answer->wait(false);
    return std::vector<Address>();
  });
  run(
      [] {
        auto client =
            start([] { EXPECT_EQ(error_of(TcpStream::connect("slow.test:1")), Errc::cancelled); });
        await_wait_named("look up slow.test");
        client.request_cancel();
        EXPECT_TRUE(client.join());
      },
      {.mode = Mode::current_thread});
  *answer = true;
  answer->notify_all();
}

TEST_P(Connect, AClosedListenerFreesItsPortAtOnce) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0", {.reuse_port = true}).value();
    const Address address = listener.local_address();
    EXPECT_EQ(error_of(TcpListener::bind(address)), os(EADDRINUSE));
    EXPECT_TRUE(TcpListener::bind(address, {.reuse_port = true}));

    auto acceptor = start([&] { EXPECT_EQ(error_of(listener.accept()), Errc::closed); });
    await_io_waits();
    listener.close();
    EXPECT_TRUE(TcpListener::bind(address));
    EXPECT_TRUE(acceptor.join());
  });
}

}  // namespace
}  // namespace weft::testing
