#include <cstdlib>

#include "setups.hpp"

namespace {
thread_local long mallocs_on_this_thread = 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): glibc's own names
extern "C" void* __libc_malloc(std::size_t size);
extern "C" void* __libc_memalign(std::size_t alignment, std::size_t size);
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

extern "C" void* malloc(std::size_t size) noexcept {
  ++mallocs_on_this_thread;
  return __libc_malloc(size);
}

extern "C" void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  ++mallocs_on_this_thread;
  return __libc_memalign(alignment, size);
}

namespace weft::testing {
namespace {

Co<int> wait_as_coroutine(Parker& gate) { co_return (co_await gate.async_park()) ? 1 : 0; }

void spawn_wait_and_wake() {
  std::array<Parker, 8> gates;
  std::array<Task<int>, 8> tasks;
  for (std::size_t index = 0; index < tasks.size(); index += 2) {
    tasks[index] = spawn("a name too long for a small string",
                         [&, index] { return gates[index].park() ? 1 : 0; });
    tasks[index + 1] = spawn(wait_as_coroutine(gates[index + 1]));
  }
  yield();
  for (Parker& gate : gates) gate.unpark();
  for (Task<int>& task : tasks) ASSERT_EQ(task.join().value(), 1);
  scope([](Scope& children) { children.spawn([] { spawn([] {}).detach(); }); });
  ASSERT_TRUE(spawn(wait_for_ever).cancel());
  yield();
}

TEST(SteadyState, SpawningWaitingAndWakingDoNotCallMalloc) {
  Scheduler(one_thread()).run([] {
    const long at_start = *detail::opaque(&mallocs_on_this_thread);
    for (int round = 0; round < 10; ++round) spawn_wait_and_wake();
    const long warmed_up = *detail::opaque(&mallocs_on_this_thread);
    for (int round = 0; round < 1000; ++round) spawn_wait_and_wake();
    EXPECT_EQ(*detail::opaque(&mallocs_on_this_thread), warmed_up);
    EXPECT_GT(warmed_up, at_start) << "malloc is not being counted";
  });
}

}  // namespace
}  // namespace weft::testing
