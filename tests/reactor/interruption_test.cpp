// What is lost when a wait is cancelled, times out, loses a select or meets a close: nothing.

#include <sys/resource.h>
#include <sys/socket.h>
#include <random>

#include "reactor/fixture.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Interruption);

Config migrating() { return {.workers = 2, .always_migrate = true}; }

TEST_P(Interruption, CancellingAReadThatRacesWithItsDataLosesNoBytes) {
  std::mt19937_64 random(seed());
  run(
      [&] {
        Connection link = connected();
        const std::string sent = pattern(300);
        std::string got;
        for (const char& byte : sent) {
          auto reader = start([&] {
            // On the heap, where a sanitizer sees a late write.
            std::vector<char> buffer(8);
            const Result<std::size_t> count = link.server.read(buffer);
            EXPECT_TRUE(count || count.error() == Errc::cancelled);
            got.append(buffer.data(), count.value_or(0));
          });
          for (auto yields = random() % 3; yields > 0; --yields) weft::yield();
          EXPECT_TRUE(link.client.write_all({&byte, 1}));
          if (random() % 2 == 0) weft::yield();
          reader.request_cancel();
          EXPECT_TRUE(reader.join());
        }
        link.client.close();
        EXPECT_EQ(got + link.server.read_all().value(), sent);
      },
      migrating());
}

TEST_P(Interruption, ACancelledReadLeavesItsBufferAlone) {
  run(
      [] {
        Connection link = connected();
        std::string buffer = "----";
        auto reader =
            start([&] { EXPECT_EQ(error_of(link.server.read(buffer)), Errc::cancelled); });
        await_io_waits();
        reader.request_cancel();
        EXPECT_TRUE(reader.join());
        EXPECT_TRUE(link.client.write_all("late"));
        EXPECT_EQ(read_some(link.server), "late");
        EXPECT_EQ(buffer, "----");
      },
      migrating());
}

TEST_P(Interruption, CancellingAnAcceptThatRacesWithItsClientLosesNoConnection) {
  std::mt19937_64 random(seed());
  run(
      [&] {
        auto listener = TcpListener::bind("127.0.0.1:0").value();
        for (int round = 0; round < 100; ++round) {
          Result<TcpStream> accepted;
          auto acceptor = start([&] { accepted = listener.accept(); });
          for (auto yields = random() % 3; yields > 0; --yields) weft::yield();
          const auto client = TcpStream::connect(listener.local_address()).value();
          acceptor.request_cancel();
          EXPECT_TRUE(acceptor.join());
          if (error_of(accepted) == Errc::cancelled) accepted = listener.accept();
          EXPECT_EQ(accepted.value().peer_address(), client.local_address());
        }
      },
      migrating());
}

TEST_P(Interruption, ArmsThatLoseASelectConsumeNothing) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    Connection first = connect_to(listener);
    Connection second = connect_to(listener);
    std::array<std::string, 2> got;
    int accepted = 0;
    constexpr int rounds = 30;
    auto selector = start([&] {
      std::array<char, 2> pair{};
      std::array<char, 1> one{};
      for (int wins = 0; wins < 3 * rounds; ++wins) {
        const auto won = weft::select(first.server.async_read_exact(pair),
                                      second.server.async_read(one), listener.async_accept());
        if (won.index() == 0) got[0].append(pair.data(), pair.size());
        if (won.index() == 1) got[1].append(one.data(), std::get<1>(won).value());
        if (won.index() == 2) accepted += std::get<2>(won).value().is_open() ? 1 : 0;
      }
    });
    const std::string sent = pattern(2UL * rounds);
    for (std::size_t round = 0; round < rounds; ++round) {
      EXPECT_TRUE(first.client.write_all({&sent[2 * round], 1}));
      EXPECT_TRUE(second.client.write_all({&sent[round], 1}));
      EXPECT_TRUE(TcpStream::connect(listener.local_address()));
      EXPECT_TRUE(first.client.write_all({&sent[2 * round + 1], 1}));
    }
    EXPECT_TRUE(selector.join());
    EXPECT_EQ(got[0], sent);
    EXPECT_EQ(got[1], sent.substr(0, rounds));
    EXPECT_EQ(accepted, rounds);
  });
}

TEST_P(Interruption, BytesThatOneReaderLeavesGoToAnother) {
  run(
      [] {
        Connection link = connected();
        auto modest = start([&] { EXPECT_EQ(read_some(link.server), "abc"); });
        await_io_waits();
        EXPECT_TRUE(link.client.write_all("abc"));
        std::array<char, 100> many{};
        EXPECT_FALSE(weft::try_select(link.server.async_read_exact(many)));
        EXPECT_TRUE(modest.join());
      },
      {.mode = Mode::current_thread});
}

TEST_P(Interruption, ClosingWakesReaderAndWriterAndTheNumberIsSafeToReuse) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    for (int round = 0; round < 30; ++round) {
      Connection old = connect_to(listener);
      auto reader = start([&] { EXPECT_EQ(error_of(old.server.read_all()), Errc::closed); });
      // Also before the reactor has been told of the read.
      round % 2 == 0 ? await_io_waits() : weft::yield();
      old.server.close();
      Connection fresh = connect_to(listener);
      EXPECT_TRUE(reader.join());
      EXPECT_EQ(read_some(old.client), "");

      (void)old.client.write("stale");
      EXPECT_TRUE(fresh.server.write_all("to client"));
      EXPECT_TRUE(fresh.client.write_all("to server"));
      EXPECT_EQ(read_some(fresh.client), "to client");
      EXPECT_EQ(read_some(fresh.server), "to server");
    }
    Connection link = connected_with_small_buffers();
    const std::string much(4'000'000, 'x');
    auto writer = start([&] { EXPECT_EQ(error_of(link.client.write_all(much)), Errc::closed); });
    await_io_waits();
    link.client.close();
    EXPECT_TRUE(writer.join());
  });
}

TEST_P(Interruption, ClosingFromAPlainThreadReachesThePeer) {
  Scheduler scheduler(with_plugins({.workers = 1}));
  Connection link = connected();
  scheduler.run([&] { begin_watching(link.server); });
  link.server.close();
  EXPECT_EQ(read_some(link.client), "");
}

TEST_P(Interruption, AllDataComesBeforeTheEndOfTheStream) {
  run(
      [] {
        for (const bool half : {false, true}) {
          Connection link = connected();
          auto reader = start([&] {
            EXPECT_EQ(read_some(link.server), "last words");
            EXPECT_EQ(read_some(link.server), "");
            EXPECT_EQ(read_some(link.server), "");
          });
          await_io_waits();
          // Both arrive before the reactor looks, and so make one event.
          EXPECT_TRUE(link.client.write_all("last words"));
          half ? link.client.shutdown(net::Shutdown::write).value() : link.client.close();
          EXPECT_TRUE(reader.join());
          if (!half) continue;
          EXPECT_TRUE(link.server.write_all("answer"));
          EXPECT_EQ(read_some(link.client), "answer");
        }
      },
      {.mode = Mode::current_thread});
}

TEST_P(Interruption, WritingToAClosedPeerIsAnErrorAndNotASignal) {
  const auto earlier = std::signal(SIGPIPE, SIG_DFL);
  run([] {
    const std::array<io::Bytes, 2> pieces{"a", "b"};
    Connection link = connected();
    link.server.close();
    while (link.client.write("x")) weft::yield();
    EXPECT_EQ(error_of(link.client.write("x")), os(EPIPE));
    EXPECT_EQ(error_of(link.client.write_vectored(pieces)), os(EPIPE));

    auto pipe = io::pipe().value();
    const std::string much(4'000'000, 'x');
    std::size_t written = 0;
    auto writer =
        start([&] { EXPECT_EQ(error_of(pipe.writer.write_all(much, &written)), os(EPIPE)); });
    await_io_waits();
    pipe.reader.close();
    EXPECT_EQ(error_of(pipe.writer.write("x")), os(EPIPE));
    EXPECT_TRUE(writer.join());
    EXPECT_GT(written, 0U);
  });
  std::signal(SIGPIPE, earlier);
}

TEST_P(Interruption, AcceptAtTheDescriptorLimitFailsAndKeepsTheConnection) {
  run([] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    const Connection warm_up = connect_to(listener);  // Sanitizers need descriptors at first use.
    EXPECT_EQ(error_of(wait_for(listener.async_accept(), 1ms)), Errc::timed_out);
    const auto client = TcpStream::connect(listener.local_address()).value();
    const std::error_code expected = os(EMFILE);

    rlimit normal{};
    ::getrlimit(RLIMIT_NOFILE, &normal);
    const int lowest_free = ::dup(0);
    ::close(lowest_free);
    const rlimit tight{static_cast<rlim_t>(lowest_free), normal.rlim_max};
    ::setrlimit(RLIMIT_NOFILE, &tight);
    const Result<TcpStream> refused = listener.accept();
    ::setrlimit(RLIMIT_NOFILE, &normal);

    EXPECT_EQ(error_of(refused), expected);
    EXPECT_EQ(listener.accept().value().peer_address(), client.local_address());
  });
}

}  // namespace
}  // namespace weft::testing
