// Peeking, binding before connecting, and passing descriptors to and from other code.

#include <fcntl.h>
#include <sys/socket.h>

#include "reactor/crowd.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Handover);

/// What a peek gives, once that is `size` bytes.
std::string peek_at(net::StreamSocket& stream, std::size_t size) {
  std::string bytes(size, '\0');
  while (stream.peek(bytes).value() < size) weft::yield();
  return bytes;
}

/// Has a `read_exact` collect `bytes`, and give up.
void leave_half_read(Connection& link, std::string_view bytes) {
  EXPECT_TRUE(link.client.write_all(bytes));
  EXPECT_EQ(peek_at(link.server, bytes.size()), bytes);
  std::array<char, 64> more{};
  EXPECT_FALSE(weft::try_select(link.server.async_read_exact(more)));
}

TEST_P(Handover, APeekWaitsAndConsumesNothing) {
  run([] {
    Connection link = connected();
    auto peeker = start([&] { EXPECT_EQ(peek_at(link.server, 1), "a"); });
    await_io_waits();
    leave_half_read(link, "ab");
    EXPECT_TRUE(peeker.join());
    EXPECT_TRUE(link.client.write_all("cd"));
    EXPECT_EQ(peek_at(link.server, 4), "abcd");
    EXPECT_EQ(link.server.peek({}), 0U);
    link.client.close();
    EXPECT_EQ(link.server.read_all().value(), "abcd");
    std::array<char, 1> one{};
    EXPECT_EQ(link.server.peek(one), 0U);
  });
}

TEST_P(Handover, APeekAtKnownBytesLeavesAResetForTheReader) {
  run([] {
    Connection link = connected();
    leave_half_read(link, "ab");
    link.client.reset();
    EXPECT_TRUE(io::wait_readable(link.server.native_handle()));
    std::array<char, 8> bytes{};
    EXPECT_EQ(link.server.peek(bytes), 2U);
    EXPECT_EQ(error_of(link.server.read_all()), os(ECONNRESET));
  });
}

TEST_P(Handover, ADatagramStaysWholeAfterAPeek) {
  run([] {
    auto socket = net::UdpSocket::bind("127.0.0.1:0").value();
    EXPECT_TRUE(socket.send_to("whole", socket.local_address()));
    std::array<char, 8> bytes{};
    const net::Datagram glimpse = socket.peek({bytes.data(), 2}).value();
    EXPECT_TRUE(glimpse.truncated);
    EXPECT_EQ(glimpse.from, socket.local_address());
    socket = net::UdpSocket::adopt(socket.release().value()).value();
    EXPECT_EQ(socket.recv(bytes).value().size, 5U);
  });
}

TEST_P(Handover, AConnectionGoesAndComesBackWithNoByteLost) {
  run([] {
    Connection link = connected();
    io::BufferedReader lines(link.server);
    EXPECT_TRUE(link.client.write_all("line\none "));
    EXPECT_EQ(lines.read_line().value(), "line");
    leave_half_read(link, "two ");
    EXPECT_TRUE(link.server.put_back(lines.buffered()));
    auto reader = start([&] { EXPECT_EQ(error_of(link.server.read_all()), Errc::closed); });
    await_io_waits();

    const net::ReleasedSocket released = link.server.release().value();
    EXPECT_TRUE(reader.join());
    EXPECT_EQ(released.unread, "one two ");
    EXPECT_EQ(reactor_metric("descriptors"), std::vector({0.0, 0.0}));
    EXPECT_EQ(error_of(link.server.release()), Errc::closed);
    EXPECT_EQ(error_of(link.server.put_back("x")), Errc::closed);

    link.server = TcpStream::adopt(released.fd).value();
    auto next = start([&] { EXPECT_EQ(read_some(link.server), "one two "); });
    await_io_waits();
    EXPECT_TRUE(link.server.put_back(released.unread));
    EXPECT_TRUE(next.join());
    EXPECT_TRUE(link.client.write_all("three"));
    EXPECT_EQ(read_some(link.server), "three");
  });
}

TEST_P(Handover, AListenerKeepsItsQueue) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    const auto client = TcpStream::connect(listener.local_address()).value();
    listener = TcpListener::adopt(listener.release().value()).value();
    EXPECT_EQ(listener.accept().value().peer_address(), client.local_address());

    const TemporaryFolder folder;
    auto local = net::UnixListener::bind(folder / "socket").value();
    EXPECT_TRUE(net::UnixStream::connect(folder / "socket").value().write_all("queued"));
    local = net::UnixListener::adopt(local.release().value()).value();
    EXPECT_EQ(local.accept().value().read_all().value(), "queued");
    EXPECT_EQ(error_of(TcpListener().release()), Errc::closed);
  });
}

TEST_P(Handover, AConnectionComesFromTheAddressAskedFor) {
  run([] {
    const auto address = [](std::string_view text) { return net::Address::parse(text).value(); };
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    const net::Address server = listener.local_address();
    auto first = TcpStream::connect_from(address("127.0.0.2:0"), server).value();
    const net::Address source = listener.accept().value().peer_address();
    EXPECT_EQ(source.host(), "127.0.0.2");
    first.reset();

    // That names an IPv6 address first.
    const std::string loopback = ":" + std::to_string(server.port());
    const auto second = TcpStream::connect_from(source, loopback).value();
    EXPECT_EQ(listener.accept().value().peer_address(), source);

    EXPECT_EQ(error_of(TcpStream::connect_from(server, server)), os(EADDRINUSE));
    EXPECT_EQ(error_of(TcpStream::connect_from(address("[::1]:0"), server)),
              net::AddressErrc::wrong_family);
    EXPECT_EQ(error_of(TcpStream::connect_from({}, server)), net::AddressErrc::empty);
  });
}

TEST_P(Handover, AFileAndItsDescriptorAgreeOnThePosition) {
  run([] {
    const TemporaryFolder folder;
    auto file = io::File::create(folder / "file").value();
    EXPECT_TRUE(file.write_all("one "));
    {
      auto write = file.async_write("never");
      EXPECT_FALSE(weft::try_select(write));
      EXPECT_EQ(error_of(file.release()), os(EBUSY));
    }
    const int fd = file.release().value();
    EXPECT_EQ(error_of(file.release()), Errc::closed);
    EXPECT_EQ(::write(fd, "two ", 4), 4);
    EXPECT_TRUE(io::File::adopt(::dup(fd)).value().write_all("three "));
    EXPECT_EQ(::write(fd, "four", 4), 4);
    ::close(fd);

    file = io::File::adopt(::open((folder / "file").c_str(), O_WRONLY | O_APPEND)).value();
    EXPECT_TRUE(file.write_all("!"));
    EXPECT_EQ(error_of(file.write_at("?", 0)), os(EINVAL));
    EXPECT_EQ(io::read_file(folder / "file").value(), "one two three four!");

    EXPECT_EQ(error_of(io::File::adopt(::socket(AF_UNIX, SOCK_STREAM, 0))), os(ESPIPE));
    EXPECT_EQ(error_of(io::File::adopt(::open((folder / "").c_str(), O_RDONLY))), os(EISDIR));
    EXPECT_EQ(error_of(io::File::adopt(-1)), os(EBADF));
  });
}

}  // namespace
}  // namespace weft::testing
