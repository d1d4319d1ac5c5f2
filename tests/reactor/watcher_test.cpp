// Waiting on the descriptors of another library, which tells nobody what it does with them.

#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "reactor/crowd.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Watching);

/// A blocking socket, and its peer.
struct Foreign {
  Foreign() { connect(); }
  Foreign(const Foreign&) = delete;
  Foreign& operator=(const Foreign&) = delete;
  ~Foreign() {
    ::close(fd);
    ::close(peer);
  }

  /// A new connection takes the old one's number.
  void connect() {
    std::array<int, 2> ends{};
    EXPECT_EQ(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), 0);
    if (fd >= 0) {
      EXPECT_EQ(::dup3(ends[0], fd, O_CLOEXEC), fd);
      ::close(std::exchange(ends[0], fd));
      ::close(peer);
    }
    fd = ends[0];
    peer = ends[1];
  }
  void arrive() const { EXPECT_EQ(::write(peer, "x", 1), 1); }
  void take() const {
    char byte = 0;
    EXPECT_EQ(::recv(fd, &byte, 1, MSG_DONTWAIT), 1);
  }

  int fd = -1;
  int peer = -1;
};

/// An event must end the wait, and no later look: the very next poll has to find it.
void expect_to_be_woken(io::Watcher& watcher, const std::function<void()>& cause) {
  auto waiter = start([&] { EXPECT_TRUE(watcher.wait_readable()); });
  await_io_waits();
  cause();
  for (Driver* driver : weft::detail::this_thread().drivers) driver->poll();
  EXPECT_EQ(count_parked(WaitKind::io), 0U);
  EXPECT_TRUE(waiter.join());
}

const Config on_this_thread{.mode = Mode::current_thread};

TEST_P(Watching, IsReadyForAsLongAsACallWouldNotBlockAndStaysRegistered) {
  run(
      [] {
        const Foreign socket;
        io::Watcher watcher(socket.fd);
        EXPECT_TRUE(watcher.wait_writable());
        for (int round = 0; round < 3; ++round) {
          expect_to_be_woken(watcher, [&] { socket.arrive(); });
          EXPECT_TRUE(watcher.wait_readable());
          socket.take();
          EXPECT_FALSE(weft::try_select(watcher.async_wait_readable()));
          EXPECT_EQ(reactor_metric("descriptors").at(0), 1);
        }
        watcher.stop();
        EXPECT_EQ(reactor_metric("descriptors").at(0), 0);
        EXPECT_EQ(::fcntl(socket.fd, F_GETFL) & O_NONBLOCK, 0) << "it is open, and as it was";
      },
      on_this_thread);
}

Co<std::size_t> await_either(io::Watcher& watcher) {
  const auto first =
      co_await weft::async_select(watcher.async_wait_readable(), watcher.async_wait_writable());
  co_return first.index();
}

TEST_P(Watching, WorksInASelectOfACoroutine) {
  run([] {
    const Foreign socket;
    io::Watcher watcher(socket.fd);
    std::array<char, 65536> bytes{};
    while (::send(socket.fd, bytes.data(), bytes.size(), MSG_DONTWAIT) > 0) {
    }
    auto first = weft::spawn(await_either(watcher));
    await_io_waits();
    socket.arrive();
    EXPECT_EQ(first.join().value(), 0U);
    socket.take();

    auto second = weft::spawn(await_either(watcher));
    await_io_waits();
    while (::recv(socket.peer, bytes.data(), bytes.size(), MSG_DONTWAIT) > 0) {
    }
    EXPECT_EQ(second.join().value(), 1U);
  });
}

TEST_P(Watching, EndsWithEachInterruption) {
  run([] {
    const Foreign socket;
    io::Watcher watcher(socket.fd);
    EXPECT_EQ(error_of(wait_for(watcher.async_wait_readable(), 1ms)), Errc::timed_out);
    for (const Errc expected : {Errc::cancelled, Errc::closed}) {
      auto waiter = start([&] { EXPECT_EQ(error_of(watcher.wait_readable()), expected); });
      await_wait_named("fd " + std::to_string(socket.fd) + " readable");
      expected == Errc::closed ? watcher.stop() : waiter.request_cancel();
      EXPECT_TRUE(waiter.join());
    }
    EXPECT_EQ(watcher.native_handle(), -1);
    EXPECT_EQ(error_of(io::Watcher().wait_writable()), Errc::closed);
    EXPECT_EQ(error_of(io::Watcher(-1).wait_writable()), os(EBADF));
  });
}

TEST_P(Watching, FollowsADescriptorThatIsReplaced) {
  run(
      [] {
        Foreign socket;
        io::Watcher watcher(socket.fd);
        for (int round = 0; round < 2; ++round) {
          expect_to_be_woken(watcher, [&] { socket.arrive(); });
          socket.connect();
        }
        // These all have one inode.
        for (int round = 0; round < 2; ++round) {
          const int counter = ::eventfd(0, EFD_CLOEXEC);
          EXPECT_EQ(::dup3(counter, socket.fd, O_CLOEXEC), socket.fd);
          ::close(counter);
          expect_to_be_woken(watcher, [&] { ::eventfd_write(socket.fd, 1); });
        }
      },
      on_this_thread);
}

TEST_P(Watching, NoticesACloseInTheMiddleOfAWait) {
  run([] {
    const Foreign socket;
    // So high that nothing else takes the number.
    const int number = ::fcntl(socket.fd, F_DUPFD_CLOEXEC, 900);
    io::Watcher watcher(number);
    std::vector<Task<void>> waiters;
    waiters.push_back(start([&] { EXPECT_EQ(error_of(watcher.wait_readable()), os(EBADF)); }));
    waiters.push_back(start([&] { EXPECT_EQ(error_of(io::wait_readable(number)), os(EBADF)); }));
    await_io_waits(2);
    ::close(number);
    join_each(waiters);
  });
}

TEST_P(Watching, ThatStopsLateLeavesTheNumbersNextOwnerAlone) {
  run(
      [] {
        Foreign socket;
        io::Watcher stale(socket.fd);
        expect_to_be_woken(stale, [&] { socket.arrive(); });
        socket.connect();
        auto stream = net::UnixStream::adopt(std::exchange(socket.fd, -1)).value();
        auto reader = start([&] { EXPECT_EQ(read_some(stream), "x"); });
        await_io_waits();
        stale.stop();
        socket.arrive();
        EXPECT_TRUE(reader.join());
      },
      on_this_thread);
}

TEST_P(Watching, DoesNotKeepTheDescriptorOpen) {
  run([] {
    auto pipe = io::pipe().value();
    io::Watcher watcher(pipe.reader.native_handle());
    EXPECT_EQ(weft::select_in_order(watcher.async_wait_readable(), AfterTheOthers()).index(), 1U);
    pipe.reader.close();
    EXPECT_EQ(error_of(pipe.writer.write("x")), os(EPIPE));
  });
}

}  // namespace
}  // namespace weft::testing
