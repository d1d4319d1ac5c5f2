#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Tcp);

void echo_until_end(TcpStream& stream) {
  std::array<char, 256> buffer{};
  while (const std::size_t count = stream.read(buffer).value()) {
    ASSERT_TRUE(stream.write_all({buffer.data(), count}));
  }
}

void ping_many_times(TcpStream& stream) {
  for (int round = 0; round < 100; ++round) {
    EXPECT_TRUE(stream.write_all(std::to_string(round)));
    EXPECT_EQ(read_some(stream), std::to_string(round));
  }
  stream.close();
}

TEST_P(Tcp, EchoesBetweenFibers) {
  run([] {
    Connection link = connected();
    auto echo = start([&] { echo_until_end(link.server); });
    ping_many_times(link.client);
    EXPECT_TRUE(echo.join());
  });
}

TEST_P(Tcp, EchoesBetweenPlainThreads) {
  Connection link = connected();
  std::thread echo([&] { echo_until_end(link.server); });
  ping_many_times(link.client);
  echo.join();
}

TEST_P(Tcp, EchoesBetweenAThreadAndASchedulerWithoutThePlugin) {
  Connection link = connected();
  std::thread pinger([&] { ping_many_times(link.client); });
  Scheduler({.workers = 1}).run([&] { echo_until_end(link.server); });
  pinger.join();
}

Co<void> accept_and_echo(TcpListener& listener) {
  Result<TcpStream> stream = co_await listener.async_accept();
  std::array<char, 256> buffer{};
  for (;;) {
    const Result<std::size_t> count = co_await stream->async_read(buffer);
    if (count.value() == 0) co_return;
    const Result<void> sent = co_await stream->async_write_all({buffer.data(), *count});
    EXPECT_TRUE(sent);
  }
}

TEST_P(Tcp, EchoesFromACoroutine) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    auto echo = weft::spawn(accept_and_echo(listener));
    auto client = TcpStream::connect(listener.local_address()).value();
    ping_many_times(client);
    EXPECT_TRUE(echo.join());
  });
}

TEST_P(Tcp, CarriesMoreThanTheBuffersHoldInBothDirectionsAtOnce) {
  run([] {
    Connection link = connected();
    const std::string sent = pattern(1'000'000);
    std::vector<Task<void>> tasks;
    for (TcpStream* end : {&link.client, &link.server}) {
      EXPECT_TRUE(end->set_send_buffer_size(65536));
      tasks.push_back(start([&, end] { EXPECT_TRUE(end->read_all().value() == sent); }));
      tasks.push_back(start([&, end] {
        EXPECT_TRUE(end->write_all(sent));
        EXPECT_TRUE(end->shutdown(net::Shutdown::write));
      }));
    }
    join_each(tasks);
  });
}

TEST_P(Tcp, AReaderThatStopsPushesBackOnThePeer) {
  run([] {
    Connection link = connected_with_small_buffers();
    begin_watching(link.server);
    const std::string sent = pattern(4'000'000);
    std::size_t written = 0;
    {
      const Deadline limit(50ms);
      EXPECT_EQ(error_of(link.client.write_all(sent, &written)), Errc::timed_out);
    }
    EXPECT_GT(written, 0U);
    EXPECT_LT(written, sent.size() / 2);
    link.client.close();
    EXPECT_TRUE(link.server.read_all().value() == sent.substr(0, written));
  });
}

TEST_P(Tcp, AnInterruptedWriteGoesOnWhereItStopped) {
  run([] {
    Connection link = connected_with_small_buffers();
    const std::string sent = pattern(1'000'000);
    const std::array<io::Bytes, 3> pieces{std::string_view(sent).substr(0, 10), io::Bytes(),
                                          std::string_view(sent).substr(10)};
    auto write = link.client.async_write_all_vectored(pieces);
    EXPECT_EQ(weft::select_in_order(write, async_sleep(1ms)).index(), 1U);
    EXPECT_GT(write.written(), 10U);

    auto reader = start([&] { EXPECT_TRUE(link.server.read_all().value() == sent); });
    EXPECT_TRUE(weft::wait(write));
    EXPECT_EQ(write.written(), sent.size());
    link.client.close();
    EXPECT_TRUE(reader.join());
  });
}

TEST_P(Tcp, WritesAnyNumberOfPieces) {
  run([] {
    Connection link = connected();
    const std::string sent = pattern(3000);
    std::vector<io::Bytes> pieces(100);
    EXPECT_EQ(link.client.write_vectored(pieces).value(), 0U);
    for (const char& byte : sent) pieces.emplace_back(&byte, 1);
    EXPECT_TRUE(link.client.write_all_vectored(pieces));
    EXPECT_EQ(link.client.write_vectored(std::array<io::Bytes, 2>{"ab", "c"}).value(), 3U);
    link.client.close();
    EXPECT_EQ(link.server.read_all().value(), sent + "abc");
  });
}

TEST_P(Tcp, AFailedWholeReadConsumesNothing) {
  run([] {
    Connection link = connected();
    EXPECT_TRUE(link.client.write_all("abc"));
    std::array<char, 5> five{};
    EXPECT_EQ(error_of(wait_for(link.server.async_read_exact(five), 2ms)), Errc::timed_out);
    EXPECT_TRUE(link.client.write_all("defg"));
    EXPECT_TRUE(link.server.read_exact(five));
    EXPECT_EQ(std::string_view(five.data(), five.size()), "abcde");

    link.client.close();
    EXPECT_EQ(error_of(link.server.read_exact(five)), io::IoErrc::end_of_stream);
    EXPECT_EQ(error_of(link.server.read_all(1)), io::IoErrc::too_large);
    EXPECT_EQ(link.server.read_all(2).value(), "fg");
  });
}

TEST_P(Tcp, ReadsPastUrgentData) {
  run([] {
    Connection link = connected();
    EXPECT_TRUE(link.server.set_option(SOL_SOCKET, SO_OOBINLINE, 1));
    begin_watching(link.server);
    EXPECT_TRUE(link.client.write_all("ab"));
    EXPECT_EQ(::send(link.client.native_handle(), "c", 1, MSG_OOB), 1);
    EXPECT_TRUE(link.client.write_all("d"));
    std::string got;
    while (got.size() < 4) got += read_some(link.server);
    EXPECT_EQ(got, "abcd");
  });
}

TEST_P(Tcp, AResetReachesTheReader) {
  run([] {
    Connection link = connected();
    auto reader = start([&] { EXPECT_EQ(error_of(link.server.read_all()), os(ECONNRESET)); });
    await_io_waits();
    link.client.reset();
    EXPECT_TRUE(reader.join());
  });
}

TEST_P(Tcp, ASocketOutlivesTheSchedulersThatUsedIt) {
  Connection link = connected();
  run([&] { begin_watching(link.server); });
  EXPECT_TRUE(link.client.write_all("one"));
  EXPECT_EQ(read_some(link.server), "one");

  Connection other = connected();
  Scheduler resting(with_plugins({.mode = Mode::current_thread}));
  resting.run([&] { begin_watching(other.server); });
  std::thread reader([&] { EXPECT_EQ(read_some(other.server), "two"); });
  await_parked(WaitKind::io);
  EXPECT_TRUE(other.client.write_all("two"));
  reader.join();
}

TEST_P(Tcp, TheDeterministicModeWaitsForInput) {
  Connection link = connected();
  std::thread writer([&] {
    await_parked(WaitKind::io);
    EXPECT_TRUE(link.client.write_all("late"));
  });
  run([&] { EXPECT_EQ(read_some(link.server), "late"); }, {.mode = Mode::deterministic});
  writer.join();
}

TEST(TcpOptions, ReachTheSocket) {
  Connection link = connected();
  for (TcpStream* end : {&link.client, &link.server}) {
    EXPECT_NE(end->option(IPPROTO_TCP, TCP_NODELAY).value(), 0);
  }
  TcpStream& stream = link.client;
  EXPECT_TRUE(stream.set_no_delay(false));
  EXPECT_EQ(stream.option(IPPROTO_TCP, TCP_NODELAY).value(), 0);
  EXPECT_TRUE(stream.set_keep_alive(net::KeepAlive{.interval = 7s}));
  EXPECT_NE(stream.option(SOL_SOCKET, SO_KEEPALIVE).value(), 0);
  EXPECT_EQ(stream.option(IPPROTO_TCP, TCP_KEEPINTVL).value(), 7);
  EXPECT_EQ(error_of(stream.set_keep_alive(net::KeepAlive{.idle = 0s})), os(EINVAL));
  EXPECT_EQ(error_of(stream.set_send_buffer_size(-1)), os(EINVAL));
  EXPECT_EQ(stream.local_address(), link.server.peer_address());
}

TEST(TcpOptions, AClosedOrEmptyHandleSaysSo) {
  Connection link = connected();
  link.client.close();
  TcpStream empty;
  for (TcpStream* stream : {&link.client, &empty}) {
    EXPECT_FALSE(stream->is_open());
    EXPECT_EQ(error_of(stream->write("x")), Errc::closed);
    EXPECT_EQ(error_of(stream->read_all()), Errc::closed);
    EXPECT_EQ(error_of(stream->set_no_delay(true)), Errc::closed);
    EXPECT_EQ(stream->local_address().family(), net::Family::none);
  }
}

TEST(TcpOptions, AdoptionChecksTheKindOfSocket) {
  Connection link = connected();
  auto twin = TcpStream::adopt(::dup(link.server.native_handle())).value();
  EXPECT_TRUE(link.client.write_all("x"));
  EXPECT_EQ(read_some(twin), "x");
  EXPECT_EQ(error_of(TcpStream::adopt(::socket(AF_INET, SOCK_DGRAM, 0))), os(EPROTOTYPE));
  EXPECT_EQ(error_of(TcpStream::adopt(::socket(AF_UNIX, SOCK_STREAM, 0))),
            net::AddressErrc::wrong_family);
  EXPECT_EQ(error_of(TcpStream::adopt(-1)), os(EBADF));
}

}  // namespace
}  // namespace weft::testing
