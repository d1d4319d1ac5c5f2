#include "setups.hpp"

namespace weft::testing {
namespace {

WEFT_SUITE_FOR_EVERY_SETUP(Migration);

std::string rethrown_text() {
  return message_of<std::runtime_error>([] { throw; });
}

TEST_P(Migration, FibersThatWaitInsideCatchKeepTheirOwnExceptions) {
  run([] {
    scope([](Scope& tasks) {
      for (int index = 0; index < 6; ++index) {
        tasks.spawn([index] {
          EXPECT_FALSE(std::current_exception());
          try {
            throw std::runtime_error(std::to_string(index));
          } catch (...) {
            for (int round = 0; round < 20; ++round) {
              yield();
              ASSERT_EQ(rethrown_text(), std::to_string(index));
            }
          }
          EXPECT_FALSE(std::current_exception());
        });
      }
    });
  });
}

struct WaitsWhileUnwinding {
  int expected;
  ~WaitsWhileUnwinding() {
    for (int round = 0; round < 20; ++round) {
      EXPECT_EQ(spawn([] { return std::uncaught_exceptions(); }).join().value(), 0);
      EXPECT_EQ(uncaught_now(), expected);
    }
  }
  // The function is declared pure, so the compiler could keep its first answer.
  WEFT_OPAQUE static int uncaught_now() { return (*detail::opaque(&std::uncaught_exceptions))(); }
};

TEST_P(Migration, FibersThatWaitWhileUnwindingKeepTheirOwnCounts) {
  run([] {
    scope([](Scope& tasks) {
      for (int index = 0; index < 6; ++index) {
        tasks.spawn([throws = index % 2] {
          std::ignore = message_of<std::runtime_error>([&] {
            const WaitsWhileUnwinding guard{throws};
            if (throws == 1) throw std::runtime_error("unwinding");
          });
        });
      }
    });
  });
}

TEST(AlwaysMigrate, EveryWaitEndsOnAnotherWorker) {
  Scheduler scheduler({.workers = 2, .max_extra_workers = 0, .always_migrate = true});
  const std::uint64_t stayed = scheduler.run([] {
    std::uint64_t count = 0;
    for (int round = 0; round < 200; ++round) {
      const auto before = current_worker();
      yield();
      count += current_worker() == before ? 1 : 0;
    }
    return count;
  });
  // Unless the system held the other worker up, and the monitor took the task back.
  EXPECT_TRUE(stayed == 0 || scheduler.stats().stalls > 0) << stayed;
}

}  // namespace
}  // namespace weft::testing
