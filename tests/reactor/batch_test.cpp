// Requests that many tasks read, and replies that they write, at the same time. io_uring makes
// those calls in batches.

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <map>

#include "reactor/crowd.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Replies);

constexpr std::size_t askers = 8;

/// Each server reads a request and then calls `reply`; all requests arrive in one poll.
/// `meanwhile` runs once every server has begun its reply.
void ask_together(
    std::vector<Connection>& links, const std::function<void(TcpStream&)>& reply,
    const std::function<void()>& meanwhile = [] {}) {
  std::vector<Task<void>> servers;
  servers.reserve(links.size());
  std::size_t replying = 0;
  for (Connection& link : links) {
    servers.push_back(start([&] {
      EXPECT_EQ(read_some(link.server), "?");
      if (++replying == links.size()) meanwhile();
      reply(link.server);
    }));
  }
  await_io_waits(links.size());
  send_from_each_client_at_once(links, "?");
  join_each(servers);
}

std::vector<Connection> several_connections() {
  std::vector<Connection> links(askers);
  for (Connection& link : links) link = connected_with_small_buffers();
  return links;
}

TEST_P(Replies, ArriveWholeAndInOrder) {
  ManualClock clock;  // A write that has to give way first joins no batch.
  run(
      [&] {
        auto links = several_connections();
        std::size_t finished = 0;
        const auto reply = [&](TcpStream& stream) {
          EXPECT_EQ(stream.write_vectored(std::array<io::Bytes, 3>{"a", "", "bc"}).value(), 3U);
          ++finished;
          EXPECT_TRUE(stream.write_all("d"));
          stream.close();
        };
        ask_together(links, reply, [&] {
          EXPECT_EQ(finished < askers - 1, GetParam() == Backend::io_uring) << "were they batched?";
        });
        for (Connection& link : links) EXPECT_EQ(link.client.read_all().value(), "abcd");
      },
      {.mode = Mode::current_thread, .clock = &clock});
}

TEST_P(Replies, AreNotLostToACloseOrToADeadlineThatHasPassed) {
  ManualClock clock;  // A close would rightly overtake a write that has to give way first.
  run(
      [] {
        auto links = several_connections();
        ask_together(links, [](TcpStream& stream) {
          EXPECT_TRUE(wait_for(stream.async_write_all("a"), 0ms));
        });
        std::vector<TcpStream*> begun;
        const auto reply = [&](TcpStream& stream) {
          begun.push_back(&stream);
          EXPECT_TRUE(stream.write_all("b"));
          stream.close();
        };
        ask_together(links, reply, [&] {
          for (TcpStream* stream : begun) stream->close();
        });
        for (Connection& link : links) EXPECT_EQ(link.client.read_all().value(), "ab");
      },
      {.mode = Mode::current_thread, .clock = &clock});
}

TEST_P(Replies, WaitForRoomAndReportErrorsLikeAnyWrite) {
  run(
      [] {
        auto links = several_connections();
        const std::string filler = pattern(4000);
        std::map<TcpStream*, std::string> sent;
        const auto send_some = [&](TcpStream& stream) {
          const Result<std::size_t> count = wait_for(stream.async_write(filler), 2ms);
          EXPECT_TRUE(count || count.error() == Errc::timed_out);
          sent[&stream] += filler.substr(0, count.value_or(0));
          return count.has_value();
        };
        for (Connection& link : links) {
          EXPECT_TRUE(link.server.set_send_buffer_size(4096));
          while (send_some(link.server)) {
          }
        }
        ask_together(links, send_some);

        for (Connection& link : links) EXPECT_TRUE(link.server.shutdown(net::Shutdown::write));
        for (Connection& link : links) {
          EXPECT_TRUE(link.client.read_all().value() == sent[&link.server]);
        }
        ask_together(links, [](TcpStream& stream) {
          EXPECT_EQ(error_of(stream.write_all("x")), os(EPIPE));
        });
      },
      {.mode = Mode::current_thread});
}

TEST_P(Replies, FromATimersCallbackWaitForNoBatch) {
  run(
      [] {
        auto links = several_connections();
        ask_together(links, [](TcpStream& /*stream*/) {});
        const CallbackTimer timer(1ms, [&] {
          for (Connection& link : links) EXPECT_TRUE(link.server.write_all("a"));
        });
        for (Connection& link : links) EXPECT_EQ(read_some(link.client), "a");
      },
      {.mode = Mode::current_thread});
}

WEFT_ON_EACH_BACKEND(Requests);

/// Starts `read` on each server, and has `request` for each arrive in one poll.
std::vector<Task<void>> read_together(std::vector<Connection>& links,
                                      const std::function<void(TcpStream&)>& read,
                                      std::string_view request = "a\n") {
  std::vector<Task<void>> readers;
  readers.reserve(links.size());
  for (Connection& link : links) readers.push_back(start([&link, read] { read(link.server); }));
  await_io_waits(links.size());
  send_from_each_client_at_once(links, request);
  for (Driver* driver : weft::detail::this_thread().drivers) driver->poll();
  return readers;
}

TEST_P(Requests, AreReceivedTogetherAndThenNotLostToACancellation) {
  // A read that has to give way first joins no batch, so no turn may end by time.
  ManualClock clock;
  run(
      [&] {
        auto links = several_connections();
        const auto read = [](TcpStream& stream) {
          EXPECT_EQ(io::BufferedReader(stream).read_line().value(), "a");
        };
        auto readers = read_together(links, read);
        for (Task<void>& reader : readers) reader.request_cancel();
        join_each(readers);
        EXPECT_EQ(reactor_metric("batched_total").at(0),
                  GetParam() == Backend::io_uring ? askers : 0);
      },
      {.mode = Mode::current_thread, .clock = &clock});
}

TEST_P(Requests, ThatArePartlyThereAreNotConsumed) {
  run(
      [] {
        auto links = several_connections();
        const auto read = [](TcpStream& stream) {
          std::array<char, 3> three{};
          EXPECT_EQ(error_of(stream.read_exact(three)), Errc::cancelled);
        };
        auto readers = read_together(links, read);
        for (Task<void>& reader : readers) reader.request_cancel();
        join_each(readers);
        for (Connection& link : links) EXPECT_EQ(read_some(link.server), "a\n");
      },
      {.mode = Mode::current_thread});
}

TEST_P(Requests, AreReadNoFurtherThanAsked) {
  run(
      [] {
        auto links = several_connections();
        const auto read = [](TcpStream& stream) {
          char byte = 0;
          EXPECT_TRUE(stream.read_exact({&byte, 1}));
          EXPECT_EQ(::recv(stream.native_handle(), &byte, 1, MSG_PEEK), 1);
          EXPECT_EQ(read_some(stream), "\n");
        };
        auto readers = read_together(links, read);
        join_each(readers);
      },
      {.mode = Mode::current_thread});
}

// After some messages of just the size asked for, the kernel is asked whether more is queued.
TEST_P(Requests, OfAnExactSizeLeaveNothingBehind) {
  run(
      [] {
        auto links = several_connections();
        const auto read = [](int messages) {
          return [messages](TcpStream& stream) {
            std::array<char, 2> two{};
            for (int left = messages; left > 0; --left) EXPECT_TRUE(stream.read_exact(two));
          };
        };
        for (int round = 0; round < 6; ++round) {
          auto readers = read_together(links, read(1));
          join_each(readers);
        }
        auto readers = read_together(links, read(3), "a\nb\nc\n");
        join_each(readers);
        EXPECT_EQ(links[0].server.option(IPPROTO_TCP, TCP_INQ), 1);
        EXPECT_GE(links[0].server.native_handle(), 0);
        EXPECT_EQ(links[0].server.option(IPPROTO_TCP, TCP_INQ), 0) << "others must not see it";
      },
      {.mode = Mode::current_thread});
}

}  // namespace
}  // namespace weft::testing
