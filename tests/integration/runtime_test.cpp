// The components together, through weft::run.

#include <weft/gc.hpp>
#include <weft/weft.hpp>

#include <gtest/gtest.h>

#include <atomic>
#include <thread>

namespace weft::testing {
namespace {

using namespace std::chrono_literals;

// What a user could construct would have to be kept for good.
static_assert(!std::is_constructible_v<Event::Wait, Event&>);
static_assert(!std::is_constructible_v<Sleep, TimePoint>);
static_assert(!std::is_constructible_v<Sender<int>, detail::ChannelState<int>&>);
static_assert(!std::is_constructible_v<LatestReceiver<int>, detail::Feed&>);
static_assert(!std::is_constructible_v<OneshotSender<int>, Sender<int>>);
static_assert(!std::is_constructible_v<net::TcpStream, reactor::detail::DescriptorPtr>);
static_assert(!std::is_constructible_v<io::Stream::Read, std::nullptr_t, io::MutableBytes>);
static_assert(!std::is_constructible_v<gc::Root<int>, int*, gc::detail::SlotOwner>);

struct Sockets {
  net::TcpListener listener = net::TcpListener::bind("127.0.0.1:0").value();
  net::TcpStream client = net::TcpStream::connect(listener.local_address()).value();
  net::TcpStream server = listener.accept().value();
};

Co<int> twice(Receiver<int> rx) {
  const Result<int> next = co_await rx.async_recv();
  co_return 2 * next.value();
}

TEST(Run, ReturnsOnceDetachedTasksHaveEnded) {
  std::atomic<bool> ended = false;
  const int result = run({.workers = 2}, [&] {
    spawn([&] { ended = sleep(5ms).has_value(); }).detach();
    return 7;
  });
  EXPECT_EQ(result, 7);
  EXPECT_TRUE(ended);
}

TEST(Run, KeepsAPlugInThatIsGivenInPlaceOfItsOwn) {
  const auto given = reactor::plugin({.backend = reactor::Backend::epoll});
  EXPECT_EQ(with_default_plugins({.plugins = {given}}).plugins.size(), 2U);
  EXPECT_EQ(run({.plugins = {given}}, [] { return reactor::status().value().backend; }),
            reactor::Backend::epoll);
}

TEST(Run, FibersCoroutinesChannelsAndTimersMix) {
  run({.workers = 2}, [] {
    auto [tx, rx] = channel<int>(16);
    auto producer = spawn("producer", [out = std::move(tx)] {
      for (int number = 0; out.send(number); ++number) yield();
      return 7;
    });
    EXPECT_EQ(rx.recv(), 0);
    EXPECT_EQ(std::get<0>(select(rx.async_recv(), async_sleep(1h))), 1);
    EXPECT_EQ(timeout(1h, [&in = rx] { return in.recv(); }), 2);
    EXPECT_EQ(spawn(twice(rx)).join().value(), 6);
    EXPECT_EQ(producer.cancel().value(), 7);
  });
}

TEST(Run, OneSelectTakesEveryKindOfArm) {
  for (std::size_t winner = 0; winner < 5; ++winner) {
    run({.workers = 2}, [winner] {
      Sockets sockets;
      const auto ends = channel<int>(0);
      Event finish;
      Timer timer(1h);
      Mutex mutex;
      Event locked;
      Event unlock;
      auto holder = spawn([&] {
        const std::lock_guard held(mutex);
        locked.set();
        (void)unlock.wait();
      });
      auto child = spawn([&] { (void)finish.wait(); });
      ASSERT_TRUE(locked.wait());
      auto trigger = spawn([&] {
        if (winner == 0) (void)ends.first.send(1);
        if (winner == 1) (void)sockets.client.write_all("x");
        if (winner == 2) timer.reset(0s);
        if (winner == 3) finish.set();
        if (winner == 4) unlock.set();
      });

      char byte[1];
      const auto first = select(ends.second.async_recv(), sockets.server.async_read(byte),
                                timer.async_wait(), child.async_join(), mutex.async_lock());
      EXPECT_EQ(first.index(), winner);
      if (first.index() == 4) mutex.unlock();
      for (Task<>* task : {&holder, &child, &trigger}) {
        if (task->joinable()) (void)task->cancel();
      }
    });
  }
}

TEST(Run, AStuckWorkersSocketsAndTimersAreServed) {
  for (const auto backend : {reactor::Backend::automatic, reactor::Backend::epoll}) {
    for (const bool in_system_call : {false, true}) {
      run({.workers = 1, .plugins = {reactor::plugin({.backend = backend})}}, [&] {
        Sockets sockets;
        std::atomic<bool> served = false;
        auto reader = spawn([&] {
          char byte[1];
          EXPECT_EQ(sockets.server.read(byte), 1U);
          served = true;
          served.notify_one();
        });
        auto writer = spawn([&] { EXPECT_TRUE(sleep(10ms) && sockets.client.write_all("x")); });
        yield();
        if (in_system_call) served.wait(false);
        while (!served) {
        }
        EXPECT_TRUE(reader.join() && writer.join());
      });
    }
  }
}

TEST(Run, AnAlwaysReadySocketLetsTimersFire) {
  run({.mode = Mode::current_thread}, [] {
    Sockets sockets;
    auto sleeper = spawn([] { return sleep(2ms); });
    for (char byte[1]; !sleeper.finished();) {
      ASSERT_TRUE(sockets.client.write_all("x") && sockets.server.read(byte));
    }
    EXPECT_TRUE(sleeper.join().value());
  });
}

TEST(Run, AnIdleRuntimeIsNotWoken) {
  Scheduler scheduler(with_default_plugins({.workers = 2}));
  Sockets sockets = scheduler.run([] { return Sockets(); });
  auto reader = scheduler.spawn([&] {
    char byte[1];
    return timeout(1h, [&] { return sockets.server.read(byte); });
  });
  // A periodic tick would keep the count from ever standing still for this long.
  for (std::uint64_t before = 0; before != scheduler.stats().totals.sleeps + 1;) {
    before = scheduler.stats().totals.sleeps + 1;
    ASSERT_TRUE(sleep(300ms));
  }
  EXPECT_EQ(reader.cancel().value().error(), Errc::cancelled);
}

TEST(Run, RootsSurviveInChannelsAndCoroutineFramesUnderStress) {
  gc::Heap heap({.stress = true, .verify = true});
  run({.workers = 3, .plugins = {heap.plugin()}, .always_migrate = true}, [&] {
    auto [tx, rx] = channel<gc::Root<gc::String>>(4);
    auto reader = spawn([in = std::move(rx)]() -> Co<std::string> {
      std::string text;
      for (;;) {
        const auto word = co_await in.async_recv();
        if (!word) co_return text;
        co_await async_yield();
        text += (*word)->view();
      }
    });
    std::string sent;
    for (int number = 0; number < 50; ++number) {
      sent += std::to_string(number);
      ASSERT_TRUE(tx.send(heap.make_string(std::to_string(number))));
    }
    tx.close();
    EXPECT_EQ(reader.join().value(), sent);
  });
  EXPECT_GE(heap.stats().collections, 50U);
}

}  // namespace
}  // namespace weft::testing
