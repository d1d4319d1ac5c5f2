// What a task carries with it: locals, a pin, a priority.

#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(TaskTraits);

TEST_P(TaskTraits, EachTaskHasItsOwnLocals) {
  const TaskLocal<int> number;
  run([&] {
    scope([&](Scope& tasks) {
      for (int index = 0; index < 20; ++index) {
        tasks.spawn([&, index] {
          EXPECT_EQ(number.get(), nullptr);
          number.set(index);
          for (int round = 0; round < 20; ++round, yield())
            EXPECT_EQ((*number.get())++, index + round);
          number.reset();
          EXPECT_EQ(number.get(), nullptr);
        });
      }
    });
  });
}

TEST_P(TaskTraits, ChildrenInheritOnlyWhatIsInheritable) {
  const TaskLocal<std::string, Inherit::yes> request;
  const TaskLocal<int> own;
  request.set("from the thread");
  run([&] {
    EXPECT_EQ(*request.get(), "from the thread");
    request.set("parent");
    own.set(1);
    auto child = spawn([&] {
      EXPECT_EQ(own.get(), nullptr);
      std::string seen = *request.get();
      request.set("child");
      return seen;
    });
    request.set("later");
    EXPECT_EQ(child.join().value(), "parent");
    EXPECT_EQ(*request.get(), "later");
  });
  request.reset();
}

TEST_P(TaskTraits, LocalsDieAfterTheHooksAndBeforeTheJoin) {
  const TaskLocal<std::shared_ptr<int>> local;
  const auto token = std::make_shared<int>();
  run([&] {
    auto task = spawn([&] {
      local.set(token);
      ensure([&] { EXPECT_NE(local.get(), nullptr); });
    });
    yield_until([&] { return task.finished(); });
    EXPECT_EQ(token.use_count(), 1);
    EXPECT_TRUE(task.join());
  });
}

TEST_P(TaskTraits, APinnedTaskStaysOnItsWorker) {
  const std::size_t workers = GetParam().workers;
  run([&] {
    scope([&](Scope& tasks) {
      for (std::size_t index = 0; index < 2 * workers; ++index) {
        tasks.spawn({.worker = index % workers}, [=] {
          for (int round = 0; round < 50; ++round) {
            ASSERT_EQ(current_worker(), index % workers);
            round % 2 == 0 ? yield() : void(spawn([] {}).join());
          }
        });
      }
    });
    const auto pin_beyond = [&] { spawn({.worker = workers}, [] {}).detach(); };
    EXPECT_CONTAINS(message_of<std::out_of_range>(pin_beyond), "cannot pin");
  });
  EXPECT_FALSE(current_worker());
}

TEST_P(TaskTraits, NoPriorityStarvesAnother) {
  run([] {
    for (const Priority wanted : {Priority::low, Priority::normal, Priority::high}) {
      std::atomic<bool> ran = false;
      scope([&](Scope& tasks) {
        for (int hog = 0; hog < 30; ++hog) {
          tasks.spawn({.priority = hog % 2 == 0 ? Priority::high : Priority::normal},
                      [&] { yield_until([&] { return ran.load(); }); });
        }
        tasks.spawn({.priority = wanted}, [&] {
          for (int round = 0; round < 10; ++round) yield();
          ran = true;
        });
      });
      EXPECT_TRUE(ran);
    }
  });
}

TEST(Priorities, HigherOnesGetMoreTurns) {
  std::array<int, 3> turns{};
  Scheduler(one_thread()).run([&] {
    int left = 6000;
    scope([&](Scope& tasks) {
      for (int index = 0; index < 12; ++index) {
        tasks.spawn({.priority = static_cast<Priority>(index % 3)}, [&, index] {
          for (; left-- > 0; yield()) ++turns[index % 3];
        });
      }
    });
  });
  EXPECT_GT(turns[0], 100);
  EXPECT_GT(turns[1], 2 * turns[0]);
  EXPECT_GT(turns[2], 4 * turns[1]);
}

}  // namespace
}  // namespace weft::testing
