// Both directions at once, from two tasks at each end, with every call interrupted at random.

#include <deque>

#include "helpers.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

/// A coroutine's way of waiting for an operation: plainly, briefly, or against a timer. Empty if
/// the operation was interrupted or lost.
template <class Op>
Co<std::optional<ResultOf<Op>>> wait_somehow(Op& op, std::mt19937_64& random) {
  const std::chrono::microseconds limit(random() % 4 == 0 ? random() % 1000 : 0);
  std::optional<ResultOf<Op>> result;
  switch (random() % 5) {
    case 0:
      result = co_await op;
      break;
    case 1:
      result = co_await async_timeout(limit, op);
      break;
    case 2:
      result = wait_for(op, limit);
      break;
    case 3:
      if (auto first = try_select(op)) result = std::get<0>(*first);
      break;
    default:
      auto first = co_await async_select(op, async_sleep(limit));
      if (first.index() == 0) result = std::get<0>(first);
  }
  if (result && error_of(*result) == Errc::timed_out) result.reset();
  co_return result;
}

Co<> write_fitfully(tls::Stream& stream, std::string_view rest, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  while (!rest.empty()) {
    const std::string_view piece = rest.substr(0, 1 + random() % (random() % 4 == 0 ? 99999 : 999));
    if (random() % 8 == 0) (void)stream.update_keys();
    const std::size_t cut = random() % piece.size();
    const std::array<io::Bytes, 3> pieces{piece.substr(0, cut), "", piece.substr(cut)};
    if (random() % 2 == 0) {
      auto write = stream.async_write_vectored(pieces);
      const auto count = co_await wait_somehow(write, random);
      if (count) rest.remove_prefix(unwrap(*count));
    } else {
      auto write = stream.async_write_all(piece);
      auto done = co_await wait_somehow(write, random);
      if (!done && random() % 2 == 0) done = co_await wait_somehow(write, random);
      if (done) unwrap(*done);
      rest.remove_prefix(write.written());
    }
  }
  for (std::optional<Result<void>> done; !done || !*done;) {
    auto shutdown = stream.async_shutdown();
    done = co_await wait_somehow(shutdown, random);
    if (done) unwrap(*done);
  }
}

Co<> read_fitfully(tls::Stream& stream, std::string_view expected, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  for (std::string buffer;;) {
    buffer.resize(1 + random() % (random() % 4 == 0 ? 39999 : 999));
    std::size_t count = buffer.size();
    if (random() % 2 == 0 && count <= expected.size()) {
      auto read = stream.async_read_exact(buffer);
      const auto done = co_await wait_somehow(read, random);
      if (!done) continue;
      unwrap(*done);
    } else {
      auto read = stream.async_read(buffer);
      const auto got = co_await wait_somehow(read, random);
      if (!got) continue;
      count = unwrap(*got);
    }
    if (count == 0) break;
    if (!expected.starts_with(std::string_view(buffer).substr(0, count))) {
      throw std::runtime_error("wrong bytes, with " + std::to_string(expected.size()) + " to go");
    }
    expected.remove_prefix(count);
  }
  EXPECT_EQ(expected.size(), 0U);
}

void exchange_fitfully(TlsPair pair) {
  const std::uint64_t first = seed();
  const std::string up = random_text(1 << 20, first);
  const std::string down = random_text(1 << 20, first + 1);
  TaskGroup<> tasks;
  tasks.spawn(write_fitfully(pair.client, up, first + 2));
  tasks.spawn(read_fitfully(pair.client, down, first + 3));
  tasks.spawn(write_fitfully(pair.server, down, first + 4));
  tasks.spawn(read_fitfully(pair.server, up, first + 5));
  unwrap(tasks.all());
}

TEST(TlsDuplex, OverTcp) {
  run_threaded([] { exchange_fitfully(TlsPair(tcp_pair())); });
}

TEST(TlsDuplex, WhereNoRecordFitsWhole) {
  run_threaded([] { exchange_fitfully(TlsPair(narrow_pair())); });
}

TEST(TlsDuplex, WithTheOlderVersion) {
  run_threaded([] {
    exchange_fitfully(
        {narrow_pair(), trusting_client({.max_version = tls::Version::tls_1_2}), local_server()});
  });
}

TEST(TlsDuplex, OverPipes) {
  run_threaded([] {
    io::Pipe up = io::pipe().value();
    io::Pipe down = io::pipe().value();
    exchange_fitfully(
        TlsPair(std::pair(tls::Transport(std::move(down.reader), std::move(up.writer)),
                          tls::Transport(std::move(up.reader), std::move(down.writer)))));
  });
}

TEST(TlsDuplex, InsideTls) {
  run_threaded([] {
    TlsPair outer(narrow_pair());
    exchange_fitfully(TlsPair(std::pair(std::move(outer.client), std::move(outer.server))));
  });
}

TEST(TlsDuplex, InsideTlsAShutdownHasSentEverything) {
  run_threaded([] {
    TlsPair outer(narrow_pair());
    TlsPair inner(std::pair(std::move(outer.client), std::move(outer.server)));
    EXPECT_EQ(inner.greet(), no_errors);
    const std::string text = random_text(200'000);
    auto reader = spawn([&] { return inner.server.read_all(); });
    EXPECT_EQ(select(inner.client.async_write_all(text), async_sleep(1h)).index(), 0U);
    EXPECT_EQ(select(inner.client.async_shutdown(), async_sleep(1h)).index(), 0U);
    inner.client.close();
    EXPECT_TRUE(reader.join().value() == text);
  });
}

TEST(TlsDuplex, AFlushThatLostASelectCoversLaterWrites) {
  run_threaded([] {
    TlsPair pair(narrow_pair());
    EXPECT_EQ(pair.greet(), no_errors);
    const std::string text = random_text(16'000);
    auto flush = pair.client.async_flush();
    std::string received;
    for (int round = 0; round < 2; ++round) {
      auto written = select(pair.client.async_write(text), async_sleep(1h));
      received.resize(std::get<0>(written).value());
      EXPECT_FALSE(try_select(flush)) << "in round " << round;
      unwrap(pair.server.read_exact(received));
      unwrap(pair.client.flush());
    }
  });
}

TEST(TlsDuplex, ManyWritersAndReadersShareAStream) {
  run_threaded([] {
    constexpr int each = 100;
    TlsPair pair(narrow_pair());
    std::array<std::atomic<int>, 4> seen{};
    TaskGroup<> tasks;
    for (char number = 0; number < 4; ++number) {
      tasks.spawn([&, number] {
        for (int sent = 0; sent < each; ++sent) {
          unwrap(pair.client.write_all(std::string(3000, number)));
        }
      });
      tasks.spawn([&] {
        std::string message(3000, '\0');
        for (int got = 0; got < each; ++got) {
          unwrap(pair.server.read_exact(message));
          EXPECT_EQ(message.find_first_not_of(message[0]), std::string::npos);
          ++seen.at(message[0]);
        }
      });
    }
    unwrap(tasks.all());
    for (const std::atomic<int>& count : seen) EXPECT_EQ(count, each);
  });
}

// So many on one worker that the reactor does their reads and writes in batches, where it can.
TEST(TlsDuplex, ManyConversationsOnOneWorker) {
  weft::run({.workers = 1}, [] {
    const tls::Client client = trusting_client();
    const tls::Server server = local_server();
    std::deque<TlsPair> pairs;
    TaskGroup<> tasks;
    for (int number = 0; number < 16; ++number) {
      TlsPair& pair = pairs.emplace_back(tcp_pair(), client, server);
      tasks.spawn([&pair] {
        std::array<char, 64> buffer{};
        while (const std::size_t count = unwrap(pair.server.read(buffer))) {
          EXPECT_EQ(pair.server.write({buffer.data(), count}), count);
        }
      });
      tasks.spawn([&pair, number] {
        for (int round = 0; round < 50; ++round) {
          const std::string sent = std::to_string(number * 1000 + round);
          std::string echoed(sent.size(), '?');
          unwrap(pair.client.write_all(sent));
          unwrap(pair.client.read_exact(echoed));
          EXPECT_EQ(echoed, sent);
        }
        unwrap(pair.client.shutdown());
      });
    }
    unwrap(tasks.all());
  });
}

}  // namespace
}  // namespace weft::testing
