// Where macOS is known to differ. kqueue/emulation.cpp imitates the gaps of its kqueue, and this
// file its `getpeername` and `poll`. On the other back ends, the same programs must give the same
// results.

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "reactor/fixture.hpp"

namespace {
std::atomic<bool> connections_end_at_once = false;
std::atomic<bool> poll_refuses_terminals = false;
}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved
extern "C" int getpeername(int fd, sockaddr* address, socklen_t* size) noexcept {
  if (!connections_end_at_once) {
    return static_cast<int>(::syscall(SYS_getpeername, fd, address, size));
  }
  errno = EINVAL;
  return -1;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): likewise
extern "C" int poll(pollfd* questions, nfds_t count, int milliseconds) {
  const timespec limit{milliseconds / 1000, milliseconds % 1000 * 1'000'000L};
  const int ready = ::ppoll(questions, count, milliseconds < 0 ? nullptr : &limit, nullptr);
  if (!poll_refuses_terminals || count != 1 || ::isatty(questions->fd) == 0) return ready;
  questions->revents = POLLNVAL;
  return 1;
}

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(AsOnDarwin);

TEST_P(AsOnDarwin, AConnectionThatHasAlreadyEndedWasStillMade) {
  const TemporaryFolder folder;
  connections_end_at_once = true;
  run([&] {
    auto local = net::UnixListener::bind(folder / "socket").value();
    auto client = net::UnixStream::connect(folder / "socket").value();
    EXPECT_TRUE(local.accept().value().write_all("answer"));
    EXPECT_EQ(client.read_all().value(), "answer");

    auto listener = TcpListener::bind("127.0.0.1:0").value();
    const net::Address address = listener.local_address();
    EXPECT_TRUE(TcpStream::connect(address));
    const auto taken_by_nobody = TcpStream::connect(address).value();
    listener.close();
    EXPECT_EQ(error_of(TcpStream::connect(address)), os(ECONNREFUSED));
  });
  connections_end_at_once = false;
}

struct Fifo {
  Fifo() {
    const std::string path = folder / "fifo";
    EXPECT_EQ(::mkfifo(path.c_str(), 0600), 0);
    reading = ::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    writing = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
  }

  TemporaryFolder folder;
  int reading;
  int writing;
};

TEST_P(AsOnDarwin, AFifoEndsWhenItsLastWriterCloses) {
  run([] {
    const Fifo fifo;
    auto input = io::PipeReader::adopt(fifo.reading).value();
    auto reader = start([&] { EXPECT_EQ(input.read_all().value(), ""); });
    await_io_waits();
    ::close(fifo.writing);
    EXPECT_TRUE(reader.join());
  });

  const Fifo fifo;
  reactor::Loop loop({GetParam(), small_queue});
  char byte = 0;
  std::optional<std::size_t> got;
  loop.read(fifo.reading, {&byte, 1}, [&](Result<std::size_t> count) { got = count.value(); });
  ::close(fifo.writing);
  loop.run();
  EXPECT_EQ(got, 0U);
  ::close(fifo.reading);
}

TEST_P(AsOnDarwin, ATerminalCanBeWaitedFor) {
  poll_refuses_terminals = true;
  run([] {
    const int keyboard = ::posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    ASSERT_EQ(::unlockpt(keyboard), 0);
    const int number = ::open(::ptsname(keyboard), O_RDWR | O_NOCTTY | O_CLOEXEC);
    auto terminal = io::PipeReader::adopt(number).value();
    auto reader = start([&] {
      EXPECT_EQ(read_some(terminal), "one\n");
      EXPECT_TRUE(io::wait_readable(terminal.native_handle()));
    });
    await_io_waits();
    EXPECT_EQ(::write(keyboard, "one\n", 4), 4);
    await_wait_named(" readable");
    EXPECT_EQ(::write(keyboard, "two\n", 4), 4);
    EXPECT_TRUE(reader.join());
    ::close(keyboard);
  });
  poll_refuses_terminals = false;
}

}  // namespace
}  // namespace weft::testing
