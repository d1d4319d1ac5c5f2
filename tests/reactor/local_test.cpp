// UDP, Unix sockets, pipes, readiness and the buffered reader.

#include <fcntl.h>
#include <sys/socket.h>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

using net::UdpSocket;
using net::UnixListener;
using net::UnixStream;

WEFT_ON_EACH_BACKEND(Local);

TEST_P(Local, DatagramsKeepTheirBoundariesAndSenders) {
  run([] {
    auto server = UdpSocket::bind("127.0.0.1:0").value();
    auto client = UdpSocket::bind("127.0.0.1:0").value();
    std::array<char, 4> buffer{};
    EXPECT_EQ(error_of(wait_for(server.async_recv(buffer), 1ms)), Errc::timed_out);
    auto receiver = start([&] {
      const net::Datagram first = server.recv(buffer).value();
      EXPECT_EQ(std::string_view(buffer.data(), first.size), "hi");
      EXPECT_EQ(first.from, client.local_address());
      EXPECT_FALSE(first.truncated);
      EXPECT_EQ(server.recv(buffer).value().size, 0U);
      EXPECT_TRUE(server.recv(buffer).value().truncated);
    });
    await_io_waits();
    EXPECT_EQ(error_of(client.send("nowhere")), os(EDESTADDRREQ));
    EXPECT_TRUE(client.send_to("hi", server.local_address()));
    EXPECT_TRUE(client.connect(server.local_address()));
    EXPECT_TRUE(client.send(""));
    EXPECT_TRUE(client.send("too long"));
    EXPECT_EQ(error_of(client.send(std::string(70000, 'x'))), os(EMSGSIZE));
    EXPECT_TRUE(receiver.join());
  });
}

TEST_P(Local, BroadcastCanBeSwitchedOnAndOff) {
  auto socket = UdpSocket::bind("127.0.0.1:0").value();
  for (const bool on : {true, false}) {
    EXPECT_TRUE(socket.set_broadcast(on));
    EXPECT_EQ(socket.option(SOL_SOCKET, SO_BROADCAST).value() != 0, on);
  }
}

TEST_P(Local, UnixSocketsConnectByPath) {
  run([] {
    const TemporaryFolder folder;
    const std::string path = folder / "socket";
    EXPECT_EQ(error_of(UnixStream::connect(path)), os(ENOENT));
    EXPECT_EQ(error_of(UnixStream::connect("")), net::AddressErrc::bad_path);
    auto listener = UnixListener::bind(path).value();
    EXPECT_EQ(listener.local_address().to_string(), path);
    EXPECT_EQ(error_of(UnixListener::bind(path)), os(EADDRINUSE));
    auto server = start([&] { EXPECT_EQ(listener.accept().value().read_all().value(), "local"); });
    await_io_waits();
    EXPECT_TRUE(UnixStream::connect(path).value().write_all("local"));
    EXPECT_TRUE(server.join());
  });
}

TEST_P(Local, UnixConnectsWaitWhileTheBacklogIsFull) {
  // With no timers, which this must not need.
  Scheduler({.workers = 2, .plugins = {reactor::plugin({GetParam(), small_queue})}}).run([] {
    constexpr std::size_t count = 100;
    const TemporaryFolder folder;
    auto listener = UnixListener::bind(folder / "socket", {.backlog = 8}).value();
    std::vector<Task<void>> clients;
    while (clients.size() < count) {
      clients.push_back(start([&] {
        EXPECT_EQ(UnixStream::connect(folder / "socket").value().read_all().value(), "served");
      }));
    }
    // Those who wait are not all parked at any one time, as they keep asking.
    await_io_waits(count / 2);
    auto impatient = start(
        [&] { EXPECT_EQ(error_of(UnixStream::connect(folder / "socket")), Errc::cancelled); });
    weft::yield();
    impatient.request_cancel();
    EXPECT_TRUE(impatient.join());
    for (std::size_t served = 0; served < count; ++served) {
      EXPECT_TRUE(listener.accept().value().write_all("served"));
    }
    join_each(clients);
  });
}

TEST_P(Local, AUnixConnectOfALoopWaitsTooUntilTheListenerCloses) {
  const TemporaryFolder folder;
  auto listener = UnixListener::bind(folder / "socket", {.backlog = 0}).value();
  const auto filler = UnixStream::connect(folder / "socket").value();
  reactor::Loop loop({GetParam(), small_queue});
  for (const bool accepts : {true, false}) {
    const int socket = ::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    loop.connect(socket, listener.local_address(), [&](Result<std::size_t> result) {
      EXPECT_EQ(error_of(result), accepts ? std::error_code() : os(ECONNREFUSED));
    });
    EXPECT_EQ(loop.run_once(std::chrono::steady_clock::now() + 2ms), 0U);
    accepts ? listener.accept().value().close() : listener.close();
    EXPECT_EQ(loop.run_once(), 1U);
    ::close(socket);
  }
}

TEST_P(Local, PipesAndSocketPairsCarryMoreThanTheyHold) {
  run([] {
    const std::string sent = pattern(500'000);
    auto pipe = io::pipe().value();
    auto pair = UnixStream::pair().value();
    auto relay = start([&] {
      std::string got(sent.size(), '\0');
      EXPECT_TRUE(pipe.reader.read_exact(got));
      EXPECT_TRUE(pair.first.write_all(got));
      pair.first.close();
    });
    EXPECT_TRUE(pipe.writer.write_all(sent));
    EXPECT_TRUE(pair.second.read_all().value() == sent);
    EXPECT_TRUE(relay.join());
    pipe.writer.close();
    EXPECT_EQ(read_some(pipe.reader), "");
  });
}

TEST_P(Local, ReadinessOfADescriptorThatTheUserOwns) {
  run([] {
    std::array<int, 2> ends{};
    ASSERT_EQ(::pipe(ends.data()), 0);
    EXPECT_TRUE(io::wait_writable(ends[1]));
    EXPECT_EQ(error_of(wait_for(io::async_wait_readable(ends[0]), 1ms)), Errc::timed_out);
    std::vector<Task<void>> waiters;
    while (waiters.size() < 2) {
      waiters.push_back(start([&] { EXPECT_TRUE(io::wait_readable(ends[0])); }));
    }
    await_io_waits(2);
    EXPECT_EQ(::write(ends[1], "x", 1), 1);
    join_each(waiters);
    EXPECT_TRUE(io::wait_readable(ends[0])) << "it is ready for as long as the byte is unread";
    EXPECT_EQ(::fcntl(ends[0], F_GETFL) & O_NONBLOCK, 0);

    ::close(ends[0]);
    EXPECT_EQ(error_of(io::PipeWriter::adopt(ends[1]).value().write("x")), os(EPIPE));
    EXPECT_EQ(error_of(io::wait_readable(-1)), os(EBADF));
  });
}

TEST_P(Local, AReadinessWaitThatLostDoesNotKeepTheDescriptorOpen) {
  run([] {
    auto pipe = io::pipe().value();
    auto readable = io::async_wait_readable(pipe.reader.native_handle());
    EXPECT_FALSE(weft::try_select(readable));
    EXPECT_EQ(weft::select_in_order(readable, AfterTheOthers()).index(), 1U);
    pipe.reader.close();
    EXPECT_EQ(error_of(pipe.writer.write("x")), os(EPIPE));
  });
}

TEST_P(Local, LinesSurviveTimeoutsAndArriveInPieces) {
  run([] {
    Connection link = connected();
    io::BufferedReader reader(link.server);
    EXPECT_TRUE(link.client.write_all("one\r\n\ntw"));
    EXPECT_EQ(reader.read_line().value(), "one");
    EXPECT_EQ(reader.read_line().value(), "");
    EXPECT_EQ(error_of(wait_for(reader.async_read_line(), 1ms)), Errc::timed_out);
    EXPECT_TRUE(link.client.write_all("o\nBODYrest\nlast"));
    link.client.close();
    EXPECT_EQ(reader.read_line().value(), "two");
    std::string body(4, '\0');
    EXPECT_TRUE(reader.read_exact(body));
    EXPECT_EQ(body, "BODY");
    EXPECT_EQ(reader.read_line().value(), "rest");
    EXPECT_EQ(reader.read_line().value(), "last");
    EXPECT_EQ(error_of(reader.read_line()), io::IoErrc::end_of_stream);
    EXPECT_EQ(read_some(reader), "");
  });
}

TEST_P(Local, ALongLineIsRefusedBeforeItEnds) {
  run([] {
    Connection link = connected();
    io::BufferedReader reader(link.server, 4);
    EXPECT_TRUE(link.client.write_all("four\r"));
    EXPECT_EQ(error_of(wait_for(reader.async_read_line(), 1ms)), Errc::timed_out);
    EXPECT_TRUE(link.client.write_all("\nfive!"));
    EXPECT_EQ(reader.read_line().value(), "four");
    EXPECT_EQ(error_of(reader.read_line()), io::IoErrc::line_too_long);
    EXPECT_EQ(read_some(reader), "five!");
  });
}

}  // namespace
}  // namespace weft::testing
