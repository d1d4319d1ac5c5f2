#include "fixtures.hpp"

namespace weft::testing {
namespace {

using Job = std::function<int()>;
using Start = std::function<Task<int>()>;

Start starting(Job job) {
  return [job = std::move(job)] { return spawn(job); };
}

TEST(Ordered, ResultsComeInSubmissionOrder) {
  run_in_order([] {
    auto [tx, rx] = ordered_channel<Task<int>>(3);
    Event last_has_run;
    EXPECT_TRUE(tx.submit(starting([&] { return last_has_run.wait() ? 1 : 0; })));
    EXPECT_TRUE(tx.submit(starting([]() -> int { throw std::runtime_error("second"); })));
    EXPECT_TRUE(tx.send(spawn(Job([&] { return last_has_run.set(), 3; }))));
    EXPECT_EQ(code_of(tx.try_submit(Start())), Errc::would_block);
    tx = {};
    EXPECT_EQ(rx.recv().value().value(), 1);
    EXPECT_CONTAINS(rx.recv().value().error().message(), "second");
    EXPECT_EQ(rx.recv().value().value(), 3);
    EXPECT_EQ(code_of(rx.recv()), Errc::closed);
  });
}

TEST(Ordered, AFailedSendJoinsTheTaskAndHandsItsResultBack) {
  run_in_order([] {
    auto ends = ordered_channel<Task<int>>(1);
    EXPECT_TRUE(ends.first.submit(starting([] { return 1; })));
    auto cancelled_sender = start_until_parked([&] {
      const auto sent = ends.first.send(spawn(Job([] { return wait_for_ever() ? 0 : 2; })));
      ASSERT_EQ(code_of(sent), Errc::cancelled);
      EXPECT_EQ(sent.error().value.value(), 2);
    });
    cancelled_sender.request_cancel();
    finish(cancelled_sender);

    ends.second = {};
    const auto sent = ends.first.send(spawn(Job([] { return 3; })));
    ASSERT_EQ(code_of(sent), Errc::closed);
    EXPECT_EQ(sent.error().value.value(), 3);
    EXPECT_EQ(code_of(ends.first.submit(Start())), Errc::closed);
  });
}

TEST(Ordered, NoTaskOutlivesWhatHoldsIt) {
  run_in_order([] {
    int ended = 0;
    const Job endless = [&] { return wait_for_ever() ? 0 : ++ended; };
    auto ends = ordered_channel<Task<int>>(2);
    (void)ends.first.async_send(spawn(endless));
    EXPECT_EQ(ended, 1);

    EXPECT_TRUE(ends.first.submit(starting(endless)));
    const Start as_the_receiver_goes = [&] { return ends.second = {}, spawn(endless); };
    EXPECT_EQ(code_of(ends.first.submit(as_the_receiver_goes)), Errc::closed);
    EXPECT_EQ(ended, 3);
  });
}

TEST(Ordered, AnInterruptedReceiveKeepsTheOldestTask) {
  run_in_order([] {
    auto ends = ordered_channel<Task<int>>(2);
    Event go;
    auto receiver =
        start_until_parked([&] { EXPECT_EQ(code_of(ends.second.recv()), Errc::cancelled); });
    EXPECT_TRUE(ends.first.submit(starting([&] { return go.wait() ? 1 : 0; })));
    yield_until([] { return count_parked(WaitKind::join) == 1; });
    EXPECT_THROW((void)ends.second.recv(), std::logic_error);
    receiver.request_cancel();
    finish(receiver);
    go.set();
    EXPECT_EQ(ends.second.recv().value().value(), 1);
  });
}

TEST(Ordered, ASecondReceiveCannotTakeATaskFromUnderTheFirst) {
  run_in_order([] {
    auto ends = ordered_channel<Task<int>>(1);
    EXPECT_TRUE(ends.first.submit(starting([] { return 1; })));
    auto first = ends.second.async_recv();
    yield_until([&] { return first.try_complete(); });
    ASSERT_THROW((void)ends.second.try_recv(), std::logic_error);
    EXPECT_EQ(first.take(Outcome::ready).value().value(), 1);
  });
}

TEST(Ordered, ASelectMayNameItTwice) {
  run_in_order([] {
    auto ends = ordered_channel<Task<int>>(2);
    Event go;
    auto twice = start_until_parked([&] {
      const auto won = select_in_order(ends.second.async_recv(), ends.second.async_recv());
      EXPECT_EQ(std::get<0>(won).value().value(), 1);
    });
    EXPECT_TRUE(ends.first.submit(starting([&] { return go.wait() ? 1 : 0; })));
    EXPECT_TRUE(ends.first.submit(starting([] { return 2; })));
    yield_until([] { return count_parked(WaitKind::join) == 1; });
    go.set();
    finish(twice);
    EXPECT_EQ(ends.second.recv().value().value(), 2);
  });
}

TEST(Ordered, ATaskThatIsBeingStartedWhenTheChannelClosesStillArrives) {
  run_in_order([] {
    auto ends = ordered_channel<Task<int>>(1);
    auto receiver = start_until_parked([&] { EXPECT_EQ(ends.second.recv().value().value(), 1); });
    EXPECT_TRUE(ends.first.submit(Start([&] {
      ends.first.close();
      yield_until_parked(receiver.id());
      return spawn(Job([] { return 1; }));
    })));
    finish(receiver);
  });
}

TEST(Ordered, ASendThatHasGivenItsResultIsRefused) {
  run_in_order([] {
    auto ends = ordered_channel<Task<int>>(2);
    auto send = ends.first.async_send(spawn(Job([] { return 1; })));
    EXPECT_TRUE(wait(send));
    EXPECT_CONTAINS(message_of<std::logic_error>([&] { (void)wait(send); }), "already delivered");
    EXPECT_EQ(ends.first.size(), 1U);
  });
}

TEST(Ordered, AStartThatFailsGivesItsRoomBack) {
  auto ends = ordered_channel<Task<int>>(1);
  EXPECT_THROW((void)ends.first.submit(Start()), std::bad_function_call);
  EXPECT_THROW((void)ends.first.submit(Start([] { return Task<int>(); })), std::invalid_argument);
  EXPECT_EQ(ends.first.size(), 0U);
}

WEFT_SUITE_FOR_EVERY_SETUP(OrderedTasks);

TEST_P(OrderedTasks, StayInOrderAndWithinTheLimit) {
  constexpr int senders = 3;
  constexpr int each = 200;
  constexpr int limit = 4;
  run([&] {
    auto [tx, rx] = ordered_channel<Task<int>>(limit);
    std::atomic<int> started = 0;
    std::atomic<int> asked_for = 0;
    std::vector<Task<>> tasks(senders);
    for (int sender = 0; sender < senders; ++sender) {
      tasks[sender] = start([&, sender, out = tx] {
        for (int item = 0; item < each; ++item) {
          EXPECT_TRUE(out.submit(starting([&, sender, item] {
            const int number = ++started;
            EXPECT_LE(number - asked_for, limit);
            for (int delay = item * 7 % 5; delay > 0; --delay) yield();
            return item * senders + sender;
          })));
        }
      });
    }
    tx = {};
    Ints next(senders);
    ++asked_for;
    for (const auto& result : rx) {
      EXPECT_EQ(result.value() / senders, next[*result % senders]++);
      ++asked_for;
    }
    EXPECT_EQ(next, Ints(senders, each));
    finish(tasks);
  });
}

}  // namespace
}  // namespace weft::testing
