#include <weft/curl.hpp>

#include "helpers.hpp"

namespace weft::testing {
namespace {

/// Just enough HTTP/1.1. `/echo` answers with the whole request, `/gather` once `gathering` is
/// done, and `/stall` never.
class PlainServer {
 public:
  PlainServer() {
    loop_.spawn([this] {
      return accept_loop(listener_, [this](net::TcpStream& client) { serve(client); },
                         {.drain_time = 0s});
    });
  }

  std::string url(const std::string& path, const std::string& host = "127.0.0.1") const {
    return "http://" + host + ':' + std::to_string(listener_.local_address().port()) + path;
  }

  std::atomic<int> connections = 0;
  WaitGroup gathering;
  Semaphore stalled{0};
  Semaphore abandoned{0};

 private:
  void serve(net::TcpStream& client) {
    ++connections;
    io::BufferedReader input(client);
    for (std::string head; auto line = input.read_line();) {
      head += *line + '\n';
      if (!line->empty()) continue;
      const std::size_t length_at = head.find("Content-Length:");
      std::string body(length_at == head.npos ? 0 : std::stoul(head.substr(length_at + 15)), '\0');
      if (!input.read_exact(body) || !client.write_all(answer(client, head + body))) return;
      head.clear();
    }
  }

  std::string answer(net::TcpStream& client, const std::string& request) {
    const auto asks = [&](const char* path) { return request.substr(0, 20).contains(path); };
    if (asks("/stall")) {
      stalled.release();
      if (client.read_all()) abandoned.release();
    } else if (asks("/gather")) {
      gathering.done();
      (void)gathering.wait();
    }
    const char* start = asks("/moved")  ? "302 Found\r\nOld: 1\r\nLocation: /echo"
                        : asks("/loop") ? "302 Found\r\nLocation: /loop"
                        : asks("/file") ? "302 Found\r\nLocation: file:///dev/null"
                        : asks("/none") ? "404 Not Found"
                                        : "200 OK\r\nX-Note:  spaced ";
    return std::string("HTTP/1.1 ") + start +
           "\r\nContent-Length: " + std::to_string(request.size()) + "\r\n\r\n" +
           (asks("HEAD") ? "" : request);
  }

  net::TcpListener listener_ = net::TcpListener::bind("127.0.0.1:0").value();
  TaskGroup<> loop_;
};

curl::Client direct_client(curl::ClientOptions options = {}) {
  options.proxy = "";
  return curl::Client(std::move(options));
}

Co<Result<curl::Response>> get_in_coroutine(curl::Client client, std::string url) {
  co_return co_await client.async_get(url);
}

TEST(Curl, RequestsAndResponsesShareAConnection) {
  run_threaded([] {
    const PlainServer server;
    const curl::Client client = direct_client();
    const std::string body = random_text(3 << 20);
    const curl::Response put = unwrap(client.fetch(
        {.url = server.url("/echo"), .method = "PUT", .headers = {{"A", "b"}}, .body = body}));
    EXPECT_TRUE(put.body.starts_with("PUT /echo HTTP/1.1\n") && put.body.ends_with(body));
    EXPECT_TRUE(put.body.contains("\nA: b\n"));
    EXPECT_EQ(put.header("x-note"), "spaced");
    EXPECT_FALSE(put.reused_connection);

    const curl::Response moved = unwrap(client.fetch({.url = server.url("/moved"), .body = "x"}));
    EXPECT_TRUE(moved.body.starts_with("GET /echo"));
    EXPECT_EQ(moved.url, server.url("/echo"));
    EXPECT_FALSE(moved.header("Old"));
    EXPECT_TRUE(moved.reused_connection);
    EXPECT_EQ(client.fetch({.url = server.url("/moved"), .max_redirects = 0})->status, 302);
    EXPECT_EQ(client.fetch({.url = server.url("/moved"), .method = "PUT", .body = "x"})->status,
              302);
    EXPECT_EQ(client.fetch({.url = server.url("/echo"), .method = "HEAD"})->body, "");
    EXPECT_EQ(spawn(get_in_coroutine(client, server.url("/none"))).join().value()->status, 404);
    EXPECT_EQ(server.connections, 1);
  });
}

TEST(Curl, FailuresNameTheCause) {
  run_threaded([] {
    const PlainServer server;
    const curl::Client client = direct_client();
    const std::string echo = server.url("/echo");
    const ReservedPort unused;
    EXPECT_EQ(error_of(client.get("http://" + unused.address())), std::errc::connection_refused);
    EXPECT_EQ(error_of(client.get("no scheme")), curl::to_error(CURLE_URL_MALFORMAT));
    for (const std::string& url : {std::string("file:///dev/null"), server.url("/file")}) {
      EXPECT_EQ(error_of(client.get(url)), curl::to_error(CURLE_UNSUPPORTED_PROTOCOL));
    }
    EXPECT_EQ(error_of(client.get(server.url("/loop"))), curl::to_error(CURLE_TOO_MANY_REDIRECTS));
    EXPECT_EQ(error_of(client.fetch({.url = echo, .max_body = 10})), io::IoErrc::too_large);
    EXPECT_EQ(error_of(client.fetch({.url = echo, .headers = {{"A", "b\r\nC: d"}}})),
              std::errc::invalid_argument);
    EXPECT_EQ(error_of(client.fetch({.url = echo, .method = "GET /"})),
              std::errc::invalid_argument);
    const auto hurry = [](CURL* handle) { curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, 20L); };
    EXPECT_EQ(error_of(client.fetch({.url = server.url("/stall"), .configure = hurry})),
              std::errc::timed_out);
    const auto fail = [](CURL* /*handle*/) { throw std::range_error("mine"); };
    EXPECT_THROW((void)client.fetch({.url = echo, .configure = fail}), std::range_error);
  });
  EXPECT_THROW((void)direct_client().get("http://127.0.0.1:0"), std::logic_error);
}

TEST(Curl, AnInterruptionEndsOnlyItsOwnTransfer) {
  run_threaded([] {
    PlainServer server;
    const curl::Client client = direct_client();
    server.gathering.add(2);
    auto bystander = client.async_get(server.url("/gather"));
    EXPECT_EQ(select(bystander, async_sleep(1ms)).index(), 1U);

    auto cancelled = spawn(get_in_coroutine(client, server.url("/stall")));
    server.stalled.acquire().value();
    EXPECT_EQ(error_of(cancelled.cancel().value()), Errc::cancelled);
    server.abandoned.acquire().value();

    auto late = client.async_get(server.url("/stall"));
    EXPECT_EQ(select(late, server.stalled.async_acquire()).index(), 1U);
    EXPECT_EQ(error_of(wait_for(late, 1ms)), Errc::timed_out);
    server.abandoned.acquire().value();

    EXPECT_EQ(
        select(client.async_get(server.url("/stall")), server.stalled.async_acquire()).index(), 1U);
    server.abandoned.acquire().value();

    server.gathering.done();
    EXPECT_EQ(unwrap(weft::wait(bystander)).status, 200);
  });
}

TEST(Curl, ATransferThatWaitsForAConnectionGetsThatOfACancelledOne) {
  run_threaded([] {
    PlainServer server;
    const curl::Client client = direct_client({.max_connections_per_host = 1});
    auto first = spawn(get_in_coroutine(client, server.url("/stall")));
    server.stalled.acquire().value();
    auto second = client.async_get(server.url("/echo"));
    EXPECT_EQ(select(second, async_sleep(10ms)).index(), 1U);
    (void)first.cancel();
    EXPECT_EQ(unwrap(weft::wait(second)).status, 200);
  });
}

TEST(Curl, AHundredRequestsAtOnceNeedNoThreadEach) {
  constexpr int count = 100;
  std::atomic<int> lookups = 0;
  const net::UseResolver resolver([&](const std::string& host, std::uint16_t port) {
    ++lookups;
    using Found = Result<std::vector<net::Address>>;
    if (host != "server.test") return Found(std::unexpect, net::AddressErrc::host_not_found);
    return Found({net::Address::parse("127.0.0.1:0")->with_port(port)});
  });
  const auto threads = [] {
    const std::filesystem::directory_iterator all("/proc/self/task");
    return std::distance(begin(all), end(all));
  };
  weft::run({.workers = 3, .max_extra_workers = 0}, [&] {
    PlainServer server;
    const curl::Client client = direct_client();
    EXPECT_EQ(error_of(client.get(server.url("/", "other.test"))),
              net::AddressErrc::host_not_found);
    EXPECT_OK(client.get(server.url("/", "server.test")));
    const auto threads_before = threads();
    server.gathering.add(count + 1);
    TaskGroup<curl::Response> requests;
    for (int made = 0; made < count; ++made) {
      requests.spawn(get_in_coroutine(client, server.url("/gather", "server.test")));
    }
    poll_until([&] { return server.connections >= count; });
    EXPECT_LT(threads(), threads_before + 5);
    server.gathering.done();
    for (const curl::Response& response : unwrap(requests.all())) EXPECT_EQ(response.status, 200);
  });
  EXPECT_LT(lookups, 10);
}

TEST(Curl, Http2CarriesManyRequestsOnOneConnection) {
  const Files files;
  const ReservedPort port;
  const std::string content = random_text(100'000);
  files.add("content", content);
  const io::Process nghttpd = start_program(
      NGHTTPD, {"--address=127.0.0.1", "--htdocs=" + files.folder(), port.number(),
                files.add("key", for_localhost().key), files.add("chain", for_localhost().chain)});
  const std::string url = "https://" + port.address() + "/content";
  // It outlives a scheduler, with its connection open.
  const curl::Client client = direct_client({.authorities_file = files.add("root", root().chain)});
  run_threaded([&] {
    poll_until([&] { return net::TcpStream::connect(port.address()).has_value(); });
    int connections = 0;
    // Left to itself, libcurl 7.88 stalls in some of these rounds.
    for (int round = 0; round < 10; ++round) {
      TaskGroup<curl::Response> requests;
      for (int made = 0; made < 20; ++made) requests.spawn([&] { return client.get(url); });
      for (const curl::Response& response : unwrap(requests.all())) {
        EXPECT_EQ(response.version, curl::HttpVersion::http_2);
        EXPECT_TRUE(response.body == content);
        connections += response.reused_connection ? 0 : 1;
      }
    }
    EXPECT_EQ(connections, 1);

    std::string explanation;
    EXPECT_EQ(error_of(direct_client().fetch({.url = url}, &explanation)),
              curl::to_error(CURLE_PEER_FAILED_VERIFICATION));
    EXPECT_CONTAINS(explanation, "issuer");
  });
  run_threaded([&] { EXPECT_TRUE(unwrap(client.get(url)).reused_connection); });
}

TEST(Curl, AConnectionThatTheServerHasClosedIsReplaced) {
  run_threaded([] {
    const Files files;
    const curl::Client client = direct_client({.authorities_file = files.add("r", root().chain)});
    const ReservedPort port;
    auto listener = net::TcpListener::bind(port.address()).value();
    const std::string url = "https://" + port.address();
    for (int twice = 0; twice < 2; ++twice) {
      auto response = spawn(get_in_coroutine(client, url));
      tls::Stream stream = local_server().wrap(listener.accept().value());
      for (io::BufferedReader lines(stream); !unwrap(lines.read_line()).empty();) {
      }
      EXPECT_OK(stream.write_all("HTTP/1.1 204 No Content\r\n\r\n"));
      EXPECT_OK(response.join().value());
      EXPECT_OK(stream.shutdown());
    }
    listener.close();
    EXPECT_EQ(error_of(client.get(url)), std::errc::connection_refused);
  });
}

TEST(Curl, AHandleOfTheCallersOwn) {
  run_threaded([] {
    const PlainServer server;
    const curl::Client client;
    const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle(curl_easy_init(),
                                                                     curl_easy_cleanup);
    curl_easy_setopt(handle.get(), CURLOPT_URL, server.url("/none").c_str());
    curl_easy_setopt(handle.get(), CURLOPT_PROXY, "");
    curl_easy_setopt(handle.get(), CURLOPT_NOBODY, 1L);
    EXPECT_OK(client.perform(handle.get()));
    curl_easy_setopt(handle.get(), CURLOPT_FAILONERROR, 1L);
    EXPECT_EQ(error_of(client.perform(handle.get())), curl::to_error(CURLE_HTTP_RETURNED_ERROR));
    EXPECT_EQ(error_of(client.perform(nullptr)), curl::to_error(CURLE_BAD_FUNCTION_ARGUMENT));
  });
}

}  // namespace
}  // namespace weft::testing
