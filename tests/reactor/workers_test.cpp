// The reactors among the workers: spreading, standing in, full queues, signals and counters.

#include <csignal>

#include "reactor/crowd.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Workers);

TEST_P(Workers, ConnectionsSpreadOverTheReactors) {
  run(
      [] {
        Crowd crowd(60, {.worker = 0});
        const std::vector<double> loads = reactor_metric("descriptors");
        EXPECT_EQ(loads.size(), 3U);
        for (const double load : loads) EXPECT_GE(load, 12);
        crowd.release();
      },
      {.workers = 3});
}

void settle_on(std::size_t worker, TcpStream& stream) {
  const std::function<void()> settle = [&] { begin_watching(stream); };
  EXPECT_TRUE(weft::spawn({.worker = worker}, settle).join());
}

/// Has worker 1 answer a plain thread, which asks now and then, until the reactors have `loads`.
void converse_until(const std::vector<double>& loads, Connection& link) {
  const std::function<void()> answer = [&] {
    while (read_some(link.server) == "?") EXPECT_TRUE(link.server.write_all("!"));
  };
  auto answerer = weft::spawn({.worker = 1}, answer);
  auto asker = weft::spawn_blocking([&] {
    for (; reactor_metric("descriptors") != loads; std::this_thread::sleep_for(500us)) {
      EXPECT_TRUE(link.client.write_all("?"));
      EXPECT_EQ(read_some(link.client), "!");
    }
    link.client.close();
  });
  EXPECT_TRUE(asker.join());
  EXPECT_TRUE(answerer.join());
}

TEST_P(Workers, ASocketFollowsItsTask) {
  run([] {
    Connection link = connected();
    settle_on(0, link.server);
    EXPECT_EQ(reactor_metric("descriptors"), std::vector({1.0, 0.0}));
    converse_until({0, 1}, link);
  });
}

TEST_P(Workers, ALightLoadGathersOnOneWorker) {
  run([] {
    Connection silent = connected();
    Connection link = connected();
    settle_on(0, silent.server);
    settle_on(1, link.server);
    EXPECT_EQ(reactor_metric("descriptors"), std::vector({1.0, 1.0}));
    converse_until({2, 0}, link);
  });
}

TEST_P(Workers, CountersAndWaitsAreVisible) {
  run(
      [&] {
        Crowd crowd(3);
        EXPECT_EQ(reactor_metric("operations_in_flight").at(0), 3);
        await_wait_named("read fd " + std::to_string(crowd.links[1].server.native_handle()));
        const double events = reactor_metric("events_total").at(0);
        crowd.release();
        EXPECT_EQ(reactor_metric("operations_in_flight").at(0), 0);
        EXPECT_GE(reactor_metric("events_total").at(0), events + 3);
        EXPECT_GT(reactor_metric("polls_total").at(0), 0);
        crowd.links.clear();
        EXPECT_EQ(reactor_metric("descriptors").at(0), 0);
        EXPECT_EQ(reactor::status()->backend, GetParam());
      },
      {.mode = Mode::current_thread});
}

TEST_P(Workers, AnIdleReactorIsNotPolledAgainAndAgain) {
  run(
      [] {
        Crowd crowd(1);
        const double before = reactor_metric("polls_total").at(0);
        EXPECT_TRUE(weft::sleep(30ms));
        EXPECT_LT(reactor_metric("polls_total").at(0), before + 20);
        crowd.release();
      },
      {.mode = Mode::current_thread});
}

TEST_P(Workers, FullQueuesLoseNoCompletion) {
  run([] { Crowd(100).release(); }, {.mode = Mode::current_thread}, 1);
  run([] { Crowd(100).release(); }, {.workers = 2}, 2);
}

TEST_P(Workers, AnAlwaysReadySocketDoesNotStarveTheRest) {
  run(
      [] {
        Crowd crowd(1);
        Connection ended = connected();
        ended.client.close();
        auto greedy = start([&] {
          while (read_some(ended.server).empty()) {
          }
        });
        crowd.release();
        greedy.request_cancel();
        EXPECT_TRUE(greedy.join());
      },
      {.mode = Mode::current_thread});
}

TEST_P(Workers, IoGoesOnWhileItsWorkerIsStuck) {
  run(
      [] {
        for (const bool spins : {true, false}) {
          Connection link = connected();
          std::atomic<bool> heard = false;
          auto reader = start([&] {
            EXPECT_EQ(read_some(link.server), "hello");
            heard = true;
            heard.notify_one();
          });
          await_io_waits();
          EXPECT_TRUE(link.client.write_all("hello"));
          while (!heard) {
            if (!spins) heard.wait(false);
          }
          EXPECT_TRUE(reader.join());
        }
      },
      {.workers = 1});
}

TEST_P(Workers, AReadOutlivesTheTemporaryWorkerThatBeganIt) {
  run(
      [] {
        Connection link = connected();
        std::atomic<pid_t> thread = 0;
        auto reader = start([&] {
          thread = ::gettid();
          EXPECT_EQ(read_some(link.server), "still here");
        });
        // This worker stays stuck, so a temporary one runs the reader, and then retires.
        while (thread == 0 || ::tgkill(::getpid(), thread, 0) == 0)
          std::this_thread::sleep_for(1ms);
        EXPECT_TRUE(link.client.write_all("still here"));
        EXPECT_TRUE(reader.join());
      },
      {.workers = 1});
}

TEST_P(Workers, AProfilersSignalsFailNoIoAndMoveNoDeadline) {
  static std::atomic<int> caught;
  caught = 0;
  struct sigaction counting{};  // without SA_RESTART
  counting.sa_handler = [](int) { ++caught; };
  struct sigaction earlier{};
  ::sigaction(SIGPROF, &counting, &earlier);
  std::atomic<bool> done = false;
  std::thread profiler([&, target = ::pthread_self()] {
    for (; !done; std::this_thread::sleep_for(1ms)) ::pthread_kill(target, SIGPROF);
  });
  run(
      [] {
        Connection link = connected();
        while (caught < 30) {
          // Longer than the gap between signals, so a timeout that began anew would never end.
          const TimePoint deadline = Clock::now() + 10ms;
          EXPECT_EQ(error_of(wait_until(link.server.async_read_all(), deadline)), Errc::timed_out);
          EXPECT_GE(Clock::now(), deadline);
          Crowd(5).release();
        }
      },
      {.mode = Mode::current_thread});
  done = true;
  profiler.join();
  std::signal(SIGPROF, SIG_IGN);  // Discards one that is pending.
  ::sigaction(SIGPROF, &earlier, nullptr);
}

}  // namespace
}  // namespace weft::testing
