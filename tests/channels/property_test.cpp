// Random sends, receives, selects, timeouts, cancellations and closes. Every item is received once
// or handed back, and each receiver sees each sender's items on a channel in order.

#include <weft/timers.hpp>

#include <map>

#include "fixtures.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

constexpr int actor_count = 6;
constexpr int channel_count = 3;
constexpr int steps = 120;

/// `serial * actor_count + sender`, boxed so that an item used twice shows as null.
using Item = std::unique_ptr<int>;
using Channels = std::array<std::pair<Sender<Item>, Receiver<Item>>, channel_count>;

class Actor {
 public:
  Actor(const Channels& channels, int index, std::uint64_t seed)
      : channels_(&channels), index_(index), random_(seed) {}

  /// An impatient actor never waits without a deadline, so it always gets to its end.
  void act(bool impatient) {
    for (int step = 0; step < steps; ++step) {
      std::optional<Deadline> limit;
      if (impatient || below(3) == 0) limit.emplace(std::chrono::microseconds(below(100)));
      act_once(below(channel_count), below(channel_count));
      if (impatient && below(4 * steps) == 0) (*channels_)[below(channel_count)].first.close();
    }
  }

  Co<void> act_as_coroutine() {
    for (int step = 0; step < steps; ++step) {
      std::optional<Deadline> limit;
      if (below(3) == 0) limit.emplace(std::chrono::microseconds(below(100)));
      const int from = below(channel_count);
      auto send = sender(below(channel_count)).async_send(make_item());
      auto won = co_await async_select(send, receiver(from).async_recv());
      settle(won, send, from);
    }
  }

  void note_received(int from, const Result<Item>& item) {
    if (!item) return;
    ASSERT_TRUE(*item);
    const int id = **item;
    int& last = last_seen_.try_emplace({from, id % actor_count}, -1).first->second;
    EXPECT_LT(std::exchange(last, id), id) << "out of order on channel " << from;
    received.push_back(id);
  }

  Ints delivered;  ///< The items whose send succeeded.
  Ints received;

 private:
  int below(int bound) { return static_cast<int>(random_() % bound); }
  const Sender<Item>& sender(int index) const { return (*channels_)[index].first; }
  const Receiver<Item>& receiver(int index) const { return (*channels_)[index].second; }

  Item make_item() {
    offered_ = serial_++ * actor_count + index_;
    return std::make_unique<int>(offered_);
  }

  void expect_intact(const Item& item) const { EXPECT_EQ(item ? *item : -1, offered_); }

  void note_sent(const SendResult<Item>& sent) {
    sent ? delivered.push_back(offered_) : expect_intact(sent.error().value);
  }

  void settle(const std::variant<SendResult<Item>, Result<Item>>& won, Sender<Item>::Send& send,
              int from) {
    if (won.index() == 0) return note_sent(std::get<0>(won));
    expect_intact(send.value());
    note_received(from, std::get<1>(won));
  }

  void act_once(int first, int second) {
    switch (below(7)) {
      case 0:
        return note_sent(sender(first).try_send(make_item()));
      case 1:
      case 2:
        return note_sent(sender(first).send(make_item()));
      case 3:
        return note_received(first, receiver(first).try_recv());
      case 4:
        return note_received(first, receiver(first).recv());
      case 5: {
        const auto won = select(receiver(first).async_recv(), receiver(second).async_recv());
        return won.index() == 0 ? note_received(first, std::get<0>(won))
                                : note_received(second, std::get<1>(won));
      }
      default: {
        auto send = sender(first).async_send(make_item());
        return settle(select(send, receiver(second).async_recv()), send, second);
      }
    }
  }

  const Channels* channels_;
  int index_;
  std::minstd_rand random_;
  int serial_ = 0;
  int offered_ = 0;
  std::map<std::pair<int, int>, int> last_seen_;
};

/// Returns how many items were delivered.
std::size_t play_round(Config config, std::mt19937_64& random) {
  Channels channels;
  for (auto& ends : channels) {
    const std::size_t capacity = random() % 5;
    ends = capacity == 4 ? unbounded_channel<Item>() : channel<Item>(capacity * capacity / 3);
  }
  std::vector<Actor> actors;
  actors.reserve(actor_count);
  for (int index = 0; index < actor_count; ++index) actors.emplace_back(channels, index, random());

  const bool threaded = config.mode == Mode::threaded;
  config.plugins = {timers::plugin({.resolution = 10us})};
  Scheduler(config).run([&] {
    std::vector<Task<>> tasks;
    tasks.push_back(spawn(actors[0].act_as_coroutine()));
    for (const int index : {1, 2, 3}) {
      tasks.push_back(start([&, index] { actors[index].act(false); }));
    }
    const std::function<void()> impatient = [&] { actors[4].act(true); };
    tasks.push_back(threaded ? spawn_blocking(impatient) : start(impatient));
    Task<> canceller = start([&, delay = random() % 1000, victim = random() % 4] {
      EXPECT_TRUE(sleep(std::chrono::microseconds(delay)));
      tasks[victim].request_cancel();
    });
    actors[5].act(true);
    finish(canceller);
    for (const auto& ends : channels) ends.second.close();
    finish(tasks);
  });

  for (int index = 0; index < channel_count; ++index) {
    while (const auto item = channels[index].second.recv()) actors[0].note_received(index, item);
  }
  Ints delivered;
  Ints received;
  for (const Actor& actor : actors) {
    delivered.insert(delivered.end(), actor.delivered.begin(), actor.delivered.end());
    received.insert(received.end(), actor.received.begin(), actor.received.end());
  }
  std::ranges::sort(delivered);
  std::ranges::sort(received);
  EXPECT_EQ(delivered, received);
  return delivered.size();
}

WEFT_SUITE_FOR_EVERY_SETUP(RandomTraffic);

TEST_P(RandomTraffic, LosesAndRepeatsNothing) {
  std::mt19937_64 random(seed());
  std::size_t delivered = 0;
  for (int round = 0; round < 8; ++round) delivered += play_round(config(), random);
  EXPECT_GT(delivered, 0U);
}

TEST(ReplayableRandomTraffic, LosesAndRepeatsNothing) {
  std::mt19937_64 random(seed());
  std::size_t delivered = 0;
  for (int round = 0; round < (sanitized ? 10 : 200); ++round) {
    delivered += play_round({.mode = Mode::deterministic, .seed = random()}, random);
  }
  EXPECT_GT(delivered, 0U);
}

}  // namespace
}  // namespace weft::testing
