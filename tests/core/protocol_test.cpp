// The wait protocol on plain threads, through an operation written as a user would write one.

#include <weft/core.hpp>

#include <gtest/gtest.h>

#include <mutex>
#include <thread>

#include "support/await_parked.hpp"

namespace weft {
namespace {

using namespace std::chrono_literals;
using testing::await_parked;

/// Counts tokens, and wakes by handing one over or by asking for a retry.
class Tokens {
 public:
  class Take final : public Operation {
   public:
    explicit Take(Tokens& tokens, TimePoint free_at = never) : tokens_(tokens), free_at_(free_at) {}

    bool try_complete() override {
      const std::lock_guard held(tokens_.lock_);
      if (tokens_.count_ == 0) return Clock::now() >= free_at_;
      --tokens_.count_;
      return true;
    }
    bool enlist(Ticket ticket) noexcept override {
      const std::lock_guard held(tokens_.lock_);
      if (tokens_.count_ == 0) tokens_.waiters_.push_back(node_, ticket);
      return tokens_.count_ == 0;
    }
    void withdraw() noexcept override {
      const std::lock_guard held(tokens_.lock_);
      tokens_.waiters_.remove(node_);
    }
    TimePoint retry_at() const noexcept override { return free_at_; }
    WaitTarget describe() const override { return {.kind = WaitKind::semaphore, .name = "tokens"}; }
    static Result<void> take(Outcome outcome) { return to_result(outcome); }

   private:
    Tokens& tokens_;
    TimePoint free_at_;
    WaitNode node_;
  };

  void give(Outcome how = Outcome::ready) {
    WakeList woken;
    const std::lock_guard held(lock_);
    WaitNode* waiter = waiters_.claim_front(how);
    if (waiter) woken.add(*waiter);
    if (!waiter || how == Outcome::retry) ++count_;
  }

  bool is_unused() const { return count_ == 0 && waiters_.empty(); }

 private:
  SpinLock lock_;
  int count_ = 0;
  WaitList waiters_;
};

using Take = Tokens::Take;

TEST(Protocol, EveryTokenIsTakenOnceAmongSelectsRetriesAndTimeouts) {
  constexpr int each = 3000;
  std::array<Tokens, 2> pools;
  const auto take_all = [&] {
    for (int taken = 0; taken < each;) {
      const Deadline limit(std::chrono::microseconds(taken % 50));
      const auto result = select(Take(pools[0]), Take(pools[1]));
      taken += std::visit([](const Result<void>& arm) { return arm ? 1 : 0; }, result);
    }
  };
  {
    const std::jthread first(take_all);
    const std::jthread second(take_all);
    for (int given = 0; given < 2 * each; ++given) {
      pools[given % 2].give(given % 3 == 0 ? Outcome::retry : Outcome::ready);
      if (given % 4 == 0) std::this_thread::yield();
    }
  }
  EXPECT_TRUE(pools[0].is_unused() && pools[1].is_unused());
}

TEST(Protocol, SelectIsFairUnlessInOrder) {
  Tokens empty;
  const TimePoint past{};
  std::array<int, 3> wins{};
  for (int round = 0; round < 6000; ++round) {
    ++wins[select(Take(empty, past), Take(empty, past), Take(empty)).index()];
    ASSERT_EQ(select_in_order(Take(empty), Take(empty, past), Take(empty, past)).index(), 1U);
  }
  EXPECT_NEAR(wins[0], 3000, 400);
  EXPECT_EQ(wins[2], 0);
  EXPECT_FALSE(try_select(Take(empty)));
}

TEST(Protocol, ASetSizedAtRunTimeWakesOnAnyArm) {
  std::vector<Tokens> pools(SelectSet::max_size);
  std::vector<Take> arms(pools.begin(), pools.end());
  SelectSet set;
  EXPECT_TRUE(set.empty());
  for (Take& arm : arms) set.add(arm);
  EXPECT_THROW(set.add(arms.front()), std::length_error);
  EXPECT_EQ(set.try_wait().error(), Errc::would_block);
  const std::jthread giver([&] {
    await_parked(WaitKind::semaphore);
    pools.back().give();
  });
  EXPECT_EQ(set.wait().value().index, pools.size() - 1);
  EXPECT_TRUE(std::ranges::all_of(pools, &Tokens::is_unused));
}

TEST(Protocol, TheEarliestTimeDecidesEvenWhenAllHavePassed) {
  ManualClock clock;
  const UseClock use(clock);
  Tokens empty;
  const auto after_an_hour_passes = [&](Duration limit, Duration first, Duration second) {
    const std::jthread advancer([&] {
      await_parked(WaitKind::semaphore);
      clock.advance(1h);
    });
    const Deadline deadline(limit);
    return select(Take(empty, clock.now() + first), Take(empty, clock.now() + second));
  };
  const auto arm_first = after_an_hour_passes(3s, 2s, 1s);
  ASSERT_EQ(arm_first.index(), 1U);
  EXPECT_TRUE(std::get<1>(arm_first));
  EXPECT_EQ(std::get<0>(after_an_hour_passes(1s, 2s, 3s)).error(), Errc::timed_out);
}

TEST(Protocol, DeadlinesNestAndAShieldSuspendsThem) {
  const TimePoint soon = Clock::now() + 1h;
  const Deadline outer(soon);
  {
    const Deadline longer(2h);
    EXPECT_EQ(current_deadline(), soon);
    const Shield shield;
    EXPECT_EQ(current_deadline(), never);
    Tokens empty;
    EXPECT_EQ(wait_for(Take(empty), 1ms).error(), Errc::timed_out);
  }
  EXPECT_EQ(current_deadline(), soon);
}

TEST(Protocol, ABlockedThreadIsListedAndReportedToItsHooks) {
  struct Flag final : Hooks {
    void going_idle() noexcept override { idle = true; }
    void back_from_idle() noexcept override { idle = false; }
    std::atomic<bool> idle = false;
  } flag;
  Tokens tokens;
  std::atomic<TaskId> id = 0;
  std::jthread waiter([&] {
    const ThreadHooks hooks(flag);
    id = this_task_id();
    EXPECT_TRUE(wait(Take(tokens)));
    EXPECT_FALSE(flag.idle);
  });
  while (!flag.idle) std::this_thread::yield();
  const auto seen = snapshot_tasks({.ids = {id}});
  tokens.give();
  waiter.join();
  ASSERT_EQ(seen.size(), 1U);
  EXPECT_EQ(seen[0].kind, TaskKind::thread);
  EXPECT_EQ(seen[0].waits.at(0).name, "tokens");
  EXPECT_TRUE(snapshot_tasks({.ids = {id}}).empty());
}

TEST(WaitList, KeepsOrderThroughRemovalAtEveryPlace) {
  for (std::size_t removed = 0; removed < 3; ++removed) {
    std::array<WaitNode, 4> nodes;
    WaitList list;
    list.push_back(nodes[1], {});
    list.push_front(nodes[0], {});
    list.push_back(nodes[2], {});
    list.remove(nodes[removed]);
    list.remove(nodes[removed]);
    list.push_back(nodes[3], {});
    const WaitNode* node = list.front();
    for (std::size_t index = 0; index < nodes.size(); ++index) {
      if (index == removed) continue;
      ASSERT_EQ(node, &nodes[index]);
      node = node->next();
    }
    EXPECT_EQ(node, nullptr);
  }
}

}  // namespace
}  // namespace weft
