#include <weft/core/detail/compiler.hpp>

#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>
#include <regex>

#include "helpers.hpp"

namespace weft::testing {
namespace {

using net::TcpListener;
using net::TcpStream;
using Handler = std::function<Result<void>(TcpStream&, Event&)>;

/// Echoes bytes, but throws at 't' and fails at 'f'.
Result<void> echo(TcpStream& client, Event& /*stopping*/) {
  char byte = 0;
  while (client.read({&byte, 1}).value_or(0) == 1) {
    if (byte == 't') throw std::runtime_error("handler threw");
    if (byte == 'f') return broken_pipe();
    if (!client.write_all({&byte, 1})) break;
  }
  return {};
}

/// One byte of answer, or 0 at the end of the stream.
char hear(io::Stream& server) {
  char byte = 0;
  (void)server.read({&byte, 1});
  return byte;
}

char ask(io::Stream& server, char byte) {
  EXPECT_TRUE(server.write_all({&byte, 1}));
  return hear(server);
}

struct Server {
  Server(const Handler& handler, const AcceptOptions& options) {
    loop.spawn([this, handler, options] { return accept_loop(listener, handler, options); });
  }
  TcpStream connect() const { return unwrap(TcpStream::connect(address)); }

  TcpListener listener = unwrap(TcpListener::bind("127.0.0.1:0"));
  net::Address address = listener.local_address();
  TaskGroup<> loop;
};

TEST(AcceptLoop, AHandlerFailsAloneAndIsReported) {
  run_threaded([] {
    const auto errors = unbounded_channel<std::string>();
    const Server server(echo, {.on_handler_error = [&](const JoinError& error) {
                          (void)errors.first.try_send(error.message());
                        }});
    TcpStream bystander = server.connect();
    EXPECT_EQ(ask(bystander, 'a'), 'a');
    for (const auto& [byte, text] : {std::pair{'t', "handler threw"}, {'f', "Broken pipe"}}) {
      TcpStream client = server.connect();
      EXPECT_EQ(ask(client, byte), 0);
      EXPECT_CONTAINS(errors.second.recv().value(), text);
    }
    EXPECT_EQ(ask(bystander, 'b'), 'b');
  });
}

TEST(AcceptLoop, AnExceptionGoesToOnUnhandledByDefault) {
  Event reported;
  weft::run({.on_unhandled = [&](const JoinError&) { reported.set(); }}, [&] {
    const Server server(echo, {});
    TcpStream client = server.connect();
    EXPECT_EQ(ask(client, 't'), 0);
    EXPECT_TRUE(reported.wait());
  });
}

TEST(AcceptLoop, WaitsOutAShortageOfDescriptors) {
  if (WEFT_ASAN) GTEST_SKIP() << "UBSan needs descriptors to check a type";
  run_threaded([] {
    Event short_of_descriptors;
    const Server server(echo, {.on_accept_error = [&](std::error_code error) {
                          EXPECT_EQ(error, std::errc::too_many_files_open);
                          short_of_descriptors.set();
                        }});
    TcpStream first = server.connect();
    EXPECT_EQ(ask(first, 'a'), 'a');
    const int second = socket(AF_INET, SOCK_STREAM, 0);
    sockaddr_storage address{};
    socklen_t size = sizeof address;
    getsockname(server.listener.native_handle(), reinterpret_cast<sockaddr*>(&address), &size);

    rlimit usual{};
    getrlimit(RLIMIT_NOFILE, &usual);
    const rlimit none{3, usual.rlim_max};
    setrlimit(RLIMIT_NOFILE, &none);
    EXPECT_EQ(::connect(second, reinterpret_cast<sockaddr*>(&address), size), 0);
    EXPECT_TRUE(short_of_descriptors.wait());
    EXPECT_EQ(ask(first, 'b'), 'b');
    setrlimit(RLIMIT_NOFILE, &usual);
    TcpStream late = unwrap(TcpStream::adopt(second));
    EXPECT_EQ(ask(late, 'c'), 'c');
  });
}

TEST(AcceptLoop, BoundsItsConnectionsAndStopsWhileFull) {
  run_threaded([] {
    Server server(echo, {.max_connections = 1, .drain_time = 0s});
    TcpStream first = server.connect();
    EXPECT_EQ(ask(first, 'a'), 'a');
    TcpStream second = server.connect();
    EXPECT_EQ(timeout(20ms, [&] { return ask(second, 'b'); }), 0);
    first.close();
    EXPECT_EQ(hear(second), 'b');
    server.listener.close();
    EXPECT_TRUE(server.loop.all());
    EXPECT_EQ(hear(second), 0);
  });
}

TEST(AcceptLoop, DrainsWhenCancelled) {
  run_threaded([] {
    const auto greet_then_echo = [](TcpStream& client, Event& stopping) {
      unwrap(client.write_all("h"));
      unwrap(stopping.wait());
      unwrap(client.write_all("s"));
      return echo(client, stopping);
    };
    Server server(greet_then_echo, {.drain_time = 1h});
    TcpStream client = server.connect();
    EXPECT_EQ(hear(client), 'h');
    server.loop.request_cancel();
    EXPECT_EQ(hear(client), 's');
    EXPECT_FALSE(server.listener.is_open());
    EXPECT_EQ(ask(client, 'a'), 'a');
    client.close();
    EXPECT_TRUE(server.loop.all());
  });
}

TEST(AcceptLoop, ReturnsTheErrorOfABrokenListenerAndRefusesWrongOptions) {
  run_threaded([] {
    EXPECT_CONTAINS(Server(echo, {.stack_size = 1}).loop.all().error().message(), "stack_size");
    EXPECT_CONTAINS(Server(echo, {.drain_time = -1s}).loop.all().error().message(), "drain_time");
#if defined(__linux__)
    Server server(echo, {});
    ::shutdown(server.listener.native_handle(), SHUT_RDWR);
    EXPECT_EQ(server.loop.all().error().code(), std::errc::invalid_argument);
#endif
  });
}

TEST(AcceptLoop, GivesHandlersTheStackThatARegexNeeds) {
  run_threaded([] {
    const auto match = [](TcpStream& client, Event&) {
      const bool matches = std::regex_match("X: " + std::string(1000, 'x'), std::regex("X: (.*)"));
      return client.write_all(matches && stack_remaining() > (7 << 20) ? "y" : "n");
    };
    const Server server(match, {.stack_size = 8 << 20});
    TcpStream client = server.connect();
    EXPECT_EQ(hear(client), 'y');
  });
}

Co<> greet(net::UnixStream client) { (void)co_await client.async_write_all("h"); }

TEST(AcceptLoop, ServesCoroutinesOnAUnixSocket) {
  run_threaded([] {
    const std::string path =
        std::filesystem::temp_directory_path() / ("weft-accept-" + std::to_string(getpid()));
    auto listener = unwrap(net::UnixListener::bind(path));
    auto loop = spawn(async_accept_loop(listener, greet));
    auto client = unwrap(net::UnixStream::connect(path));
    std::filesystem::remove(path);
    EXPECT_EQ(hear(client), 'h');
    EXPECT_TRUE(loop.cancel().value());
  });
}

}  // namespace
}  // namespace weft::testing
