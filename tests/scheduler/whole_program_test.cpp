// Also built with -O3 -flto, where the compiler sees both sides of every call.

#include <sys/syscall.h>
#include <unistd.h>

#include "setups.hpp"

namespace weft::testing {
namespace {

TEST(WholeProgram, WeftsOwnStateIsTheNewThreadsAfterEveryWait) {
  Scheduler scheduler({.workers = 2, .max_extra_workers = 0, .always_migrate = true});
  std::array<long, 2> kernel_ids{};
  std::array<TaskId, 2> thread_ids{};
  for (std::size_t worker = 0; worker < 2; ++worker) {
    const auto note_ids = [&] {
      kernel_ids[worker] = syscall(SYS_gettid);
      thread_ids[worker] = this_thread_id();
    };
    ASSERT_TRUE(scheduler.spawn({.worker = worker}, note_ids).join());
  }
  const TaskLocal<int> number;
  std::atomic<int> moves = 0;
  const auto wander = [&](int index) {
    const TaskId self = this_task_id();
    number.set(index);
    for (int round = 0; round < 200; ++round) {
      const std::size_t before = *current_worker();
      round % 2 == 0 ? yield() : void(spawn([] {}).join());
      const std::size_t after = *current_worker();
      moves += before == after ? 0 : 1;
      ASSERT_EQ(syscall(SYS_gettid), kernel_ids[after]);
      ASSERT_EQ(this_thread_id(), thread_ids[after]);
      ASSERT_EQ(this_task_id(), self);
      ASSERT_EQ(*number.get(), index);
    }
  };
  scheduler.run([&] {
    for (int index = 0; index < 4; ++index) spawn([&, index] { wander(index); }).detach();
  });
  EXPECT_GT(moves, 0);
}

}  // namespace
}  // namespace weft::testing
