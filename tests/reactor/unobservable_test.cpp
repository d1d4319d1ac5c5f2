// What a program, its peers and its operator must see alike on every back end.

#include <fcntl.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <fstream>

#include "reactor/crowd.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Unobservable);

int queued_bytes(int fd, unsigned long request = FIONREAD) {
  int count = -1;
  EXPECT_EQ(::ioctl(fd, request, &count), 0);
  return count;
}

/// The system calls that the other threads sleep in, once they all do.
std::vector<long> calls_of_sleepers() {
  for (;; std::this_thread::yield()) {
    std::vector<long> calls;
    bool any_runs = false;
    for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
      if (thread.path().filename() == std::to_string(::gettid())) continue;
      // The kernel's own helpers show the call in which they were started.
      std::string name;
      std::ifstream(thread.path() / "comm") >> name;
      if (name.starts_with("iou-")) continue;
      std::string call;
      std::ifstream(thread.path() / "syscall") >> call;
      any_runs |= call == "running";
      calls.push_back(std::strtol(call.c_str(), nullptr, 10));
    }
    if (!any_runs) return calls;
  }
}

// The kernel counts a sleep in a ring as iowait.
TEST_P(Unobservable, NobodySleepsInARing) {
  const TemporaryFolder folder;
  run([&] {
    EXPECT_TRUE(io::File::create(folder / "file").value().write_all("x"));
    Crowd crowd(20);
    const std::vector<long> calls = weft::spawn_blocking(calls_of_sleepers).join().value();
    EXPECT_GE(calls.size(), 2U);
    EXPECT_EQ(std::ranges::count(calls, SYS_io_uring_enter), 0);
    crowd.release();
  });
}

/// One blocking write of more than a pipe holds. It follows `just_before`, and another thread calls
/// `meanwhile` before it reads. This is also how the kernel writes a core dump for systemd.
void expect_a_whole_blocking_write(const std::function<void()>& just_before,
                                   const std::function<void()>& meanwhile) {
  std::array<int, 2> ends{};
  ASSERT_EQ(::pipe(ends.data()), 0);
  std::thread reader([&] {
    while (queued_bytes(ends[0]) < ::fcntl(ends[0], F_GETPIPE_SZ)) std::this_thread::yield();
    meanwhile();
    for (std::array<char, 65536> buffer{}; ::read(ends[0], buffer.data(), buffer.size()) > 0;) {
    }
  });
  const std::string bytes(1 << 20, 'x');
  just_before();
  EXPECT_EQ(::write(ends[1], bytes.data(), bytes.size()), std::ssize(bytes));
  ::close(ends[1]);
  reader.join();
  ::close(ends[0]);
}

TEST_P(Unobservable, InputDoesNotCutABlockingCallShort) {
  for (const Config& config : {Config{.workers = 1}, Config{.mode = Mode::current_thread}}) {
    run(
        [] {
          Crowd(8).release();
          Crowd crowd(8);
          expect_a_whole_blocking_write(weft::yield, [&] { crowd.send(); });
          join_each(crowd.readers);
        },
        config);
  }
}

TEST_P(Unobservable, NorDoesTheEndOfFileWork) {
  const TemporaryFolder folder;
  run(
      [&] {
        auto file = io::File::create(folder / "file").value();
        const std::string bytes(8 << 20, 'x');
        std::atomic<bool> has_ended = false;
        Task<void> writer;
        const auto begin = [&] {
          writer = start([&] {
            EXPECT_TRUE(file.write_all(bytes));
            has_ended = true;
            has_ended.notify_one();
          });
          for (int turn = 0; turn < 2; ++turn) weft::yield();
        };
        expect_a_whole_blocking_write(begin, [&] { has_ended.wait(false); });
        EXPECT_TRUE(writer.join());
      },
      {.workers = 1});
}

TEST_P(Unobservable, AThreadIsLeftInPeaceAfterItHasUsedAReactor) {
  run([] {});
  run([] { Crowd(8).release(); }, {.mode = Mode::current_thread});
  {
    reactor::Loop loop({GetParam(), small_queue});
    const auto zero = io::File::open("/dev/zero").value();
    std::array<char, 8> bytes{};
    const auto check = [](Result<std::size_t> count) { EXPECT_EQ(count.value(), 1U); };
    for (char& byte : bytes) loop.read_at(zero.native_handle(), {&byte, 1}, 0, check);
    loop.run();
  }
  // The kernel takes a ring down some tens of milliseconds after it is closed.
  const int nothing = ::epoll_create1(EPOLL_CLOEXEC);
  epoll_event event{};
  EXPECT_EQ(::epoll_wait(nothing, &event, 1, 100), 0);
  ::close(nothing);
}

// As on a processor with no timer tick, the kernel can have this thread do nothing for it.
TEST_P(Unobservable, InputNeedsNoHelpFromItsWorker) {
  run(
      [] {
        Connection link = connected();
        std::array<int, 2> leash{};
        ASSERT_EQ(::pipe(leash.data()), 0);
        auto reader = start([&] {
          EXPECT_EQ(read_some(link.server), "go");
          EXPECT_EQ(::write(leash[1], "x", 1), 1);
        });
        await_io_waits();
        weft::yield();
        const int client = link.client.native_handle();
        char byte = 0;
        // The parent sleeps, deaf to signals, until the child ends.
        const long child = ::syscall(SYS_clone, CLONE_VFORK | SIGCHLD, 0, 0, 0, 0);
        if (child == 0) {
          ::syscall(SYS_write, client, "go", 2);
          ::syscall(SYS_read, leash[0], &byte, 1);
          ::syscall(SYS_exit, 0);
        }
        EXPECT_EQ(::waitpid(static_cast<pid_t>(child), nullptr, 0), child);
        EXPECT_TRUE(reader.join());
        for (const int end : leash) ::close(end);
      },
      {.workers = 1});
}

/// Has `reader` wait for one byte, and get it.
void pass_a_byte(TcpStream& writer, TcpStream& reader) {
  auto task = start([&] { EXPECT_EQ(read_some(reader), "x"); });
  await_io_waits();
  EXPECT_TRUE(writer.write_all("x"));
  EXPECT_TRUE(task.join());
}

TEST_P(Unobservable, ClosingWithInputUnreadResets) {
  run([] {
    Connection link = connected();
    pass_a_byte(link.client, link.server);
    EXPECT_TRUE(link.client.write_all("unread"));
    EXPECT_TRUE(weft::sleep(1ms));
    link.server.close();
    EXPECT_EQ(error_of(link.client.read_all()), os(ECONNRESET));
  });
}

TEST_P(Unobservable, WhatNobodyReadsStaysInTheKernel) {
  run([] {
    Connection link = connected_with_small_buffers();
    pass_a_byte(link.client, link.server);
    std::size_t written = 0;
    {
      const Deadline limit(10ms);
      EXPECT_FALSE(link.client.write_all(std::string(4'000'000, 'x'), &written));
    }
    // In this order, bytes that move meanwhile count twice.
    const int unsent = queued_bytes(link.client.native_handle(), SIOCOUTQ);
    EXPECT_GE(unsent + queued_bytes(link.server.native_handle()), static_cast<int>(written));
  });
}

TEST_P(Unobservable, AnotherLibraryCanTakeOverAfterALine) {
  run([] {
    Connection link = connected();
    auto server = start([&] {
      EXPECT_EQ(io::BufferedReader(link.server).read_line().value(), "STARTTLS");
      EXPECT_TRUE(link.server.write_all("ready"));
      EXPECT_TRUE(io::wait_readable(link.server.native_handle()));
      std::array<char, 5> hello{};
      EXPECT_EQ(::recv(link.server.native_handle(), hello.data(), hello.size(), 0), 5);
    });
    await_io_waits();
    EXPECT_TRUE(link.client.write_all("STARTTLS\r\n"));
    EXPECT_EQ(read_some(link.client), "ready");
    await_io_waits();
    EXPECT_TRUE(link.client.write_all("hello"));
    EXPECT_TRUE(server.join());
  });
}

// Nothing is left for the reactor to do later, so no kernel can lose it.
TEST_P(Unobservable, ACloseFromAnyThreadIsCompleteAtOnceAlsoWhileAByteArrives) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    for (int round = 0; round < 30; ++round) {
      Connection link = connect_to(listener);
      const int number = link.server.native_handle();
      begin_watching(link.server);
      std::thread closer([&] {
        link.server.close();
        EXPECT_FALSE(std::filesystem::exists("/proc/self/fd/" + std::to_string(number)));
      });
      EXPECT_TRUE(link.client.write_all("x"));
      closer.join();
      const Result<std::string> rest = link.client.read_all();
      EXPECT_TRUE(rest == "" || error_of(rest) == os(ECONNRESET));
    }
  });
}

TEST_P(Unobservable, WhatHasArrivedIsReadyBeforeAnyPoll) {
  run(
      [] {
        Connection link = connected();
        pass_a_byte(link.client, link.server);
        std::array<char, 8> buffer{};
        const auto arrive = [&] {
          EXPECT_TRUE(link.client.write_all("x"));
          pollfd input{.fd = link.server.native_handle(), .events = POLLIN, .revents = 0};
          EXPECT_EQ(::poll(&input, 1, -1), 1);
        };
        arrive();
        ASSERT_TRUE(weft::try_select(link.server.async_read(buffer)));
        arrive();
        ASSERT_EQ(wait_for(link.server.async_read(buffer), 0ms), 1U);
        arrive();
        EXPECT_EQ(weft::select_in_order(link.server.async_read(buffer), async_sleep(0ms)).index(),
                  0U);
      },
      {.mode = Mode::current_thread});
}

}  // namespace
}  // namespace weft::testing
