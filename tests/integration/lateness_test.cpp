// How late timers and sockets are beside tasks that compute. Lateness is counted on a manual clock,
// or in steps of the load, of which a slow machine only makes fewer.

#include <weft/weft.hpp>

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "busy.hpp"

namespace weft::testing {
namespace {

using namespace std::chrono_literals;

/// How many steps `tasks` tasks begin between the due time of a sleep and its end. It is a median:
/// if the system holds the sleeper up for a whole turn, that rightly goes to the back of the line.
int steps_that_overtake_a_sleep(const Config& config, int tasks, Duration step,
                                const std::function<void()>& between_steps,
                                const TaskOptions& options = {}) {
  std::array<int, 15> rounds{};
  run(config, [&] {
    TimePoint due = never;
    int overtaking = 0;
    scope([&](Scope& all) {
      for (int index = 0; index < tasks; ++index) {
        all.spawn(options, [&] {
          for (; !cancelled(); between_steps()) {
            overtaking += Clock::now() >= due ? 1 : 0;
            be_busy_for(step);
          }
        });
      }
      all.spawn(options, [&] {
        for (int& steps : rounds) {
          EXPECT_TRUE(sleep_until(due = Clock::now() + 5ms));
          steps = std::exchange(overtaking, 0);
        }
        all.request_cancel();
      });
    });
  });
  std::ranges::sort(rounds);
  return rounds[rounds.size() / 2];
}

TEST(Lateness, OfASleepBesideSixteenTasksThatCooperate) {
  const auto give_way = [] { std::ignore = cooperate(); };
  const Config threaded{.workers = 1, .max_extra_workers = 0};
  EXPECT_LT(steps_that_overtake_a_sleep(threaded, 16, 1ms, give_way), 5);
  EXPECT_LT(steps_that_overtake_a_sleep(threaded, 16, 1ms, give_way, {.worker = 0}), 5);
  EXPECT_LT(steps_that_overtake_a_sleep({.mode = Mode::current_thread}, 16, 1ms, give_way), 5);
}

TEST(Lateness, OfASleepOnABorrowedThreadBesideTasksThatYield) {
  EXPECT_LE(steps_that_overtake_a_sleep({.mode = Mode::current_thread}, 2, 2ms, yield), 2);
}

TEST(Lateness, OfASleepWhenQuickCallsSuddenlyTurnSlow) {
  const auto burst = [] {
    for (int call = 0; call < 2000; ++call) std::ignore = cooperate();
  };
  EXPECT_LE(steps_that_overtake_a_sleep({.mode = Mode::current_thread}, 1, 2ms, burst), 2);
}

/// Connects and sends a byte with plain system calls, so that it needs no worker.
class RawClient {
 public:
  explicit RawClient(std::uint16_t port) : socket_(::socket(AF_INET, SOCK_STREAM, 0)) {
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    EXPECT_EQ(::connect(socket_, reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    EXPECT_EQ(::send(socket_, "x", 1, 0), 1);
  }
  RawClient(const RawClient&) = delete;
  RawClient& operator=(const RawClient&) = delete;
  ~RawClient() { ::close(socket_); }

  bool has_answer() const {
    char byte = 0;
    return ::recv(socket_, &byte, 1, MSG_DONTWAIT) == 1;
  }

 private:
  int socket_;
};

void grow(int depth, const std::function<bool()>& leaf, bool& done) {
  if (done) return;
  if (depth == 0) {
    done = leaf();
    return;
  }
  auto left = spawn([&] { grow(depth - 1, leaf, done); });
  auto right = spawn([&] { grow(depth - 1, leaf, done); });
  EXPECT_TRUE(left.join());
  EXPECT_TRUE(right.join());
}

void serve_echoes(net::TcpListener& listener) {
  while (auto client = listener.accept()) {
    spawn([stream = std::move(*client)]() mutable {
      std::array<char, 16> buffer{};
      while (const std::size_t size = stream.read(buffer).value_or(0)) {
        if (!stream.write_all({buffer.data(), size})) break;
      }
    }).detach();
  }
}

TEST(Lateness, OfAnEchoServerBesideAForkJoinTree) {
  ManualClock clock;
  Duration longest{};
  int answered = 0;
  run({.mode = Mode::current_thread, .clock = &clock}, [&] {
    auto listener = net::TcpListener::bind("127.0.0.1:0").value();
    auto server = spawn([&] { serve_echoes(listener); });
    std::optional<RawClient> client;
    TimePoint asked_at = clock.now();
    const auto leaf = [&] {
      clock.advance(20us);
      if (!client && clock.now() - asked_at > 7ms) {
        client.emplace(listener.local_address().port());
        asked_at = clock.now();
      } else if (client && client->has_answer()) {
        longest = std::max(longest, clock.now() - asked_at);
        ++answered;
        client.reset();
      }
      return answered == 20;
    };
    bool done = false;
    grow(17, leaf, done);
    client.reset();
    EXPECT_TRUE(server.cancel());
  });
  EXPECT_EQ(answered, 20);
  EXPECT_LT(longest, 5ms);
}

}  // namespace
}  // namespace weft::testing
