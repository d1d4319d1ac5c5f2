#pragma once

#include <weft/core/detail/countdown.hpp>
#include <weft/core/detail/waiter.hpp>
#include <weft/core/detail/wake_sampler.hpp>

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#if defined(__x86_64__) && defined(__LP64__) && defined(__linux__) && !defined(WEFT_MODEL_CHECK)
#define WEFT_INLINE_THREAD_STATE 1
#else
#define WEFT_INLINE_THREAD_STATE 0
#endif

namespace weft {
class Alarms;
class Driver;
class Hooks;
class ManualClock;
}  // namespace weft

namespace weft::detail {

struct BiasToken;
class ThreadRecord;

/// Uniform below `bound`, from the generator whose state is `random`.
inline std::uint32_t draw_below(std::uint32_t bound, std::uint64_t& random) noexcept {
  random = random * 6364136223846793005ULL + 1442695040888963407ULL;
  return static_cast<std::uint32_t>(((random >> 32) * bound) >> 32);
}

/// What core keeps per thread, and a scheduler fills in. Other threads use only `task` and
/// `countdown`.
struct ThreadState {
  /// A short time in which `waiter`'s ready operations complete although its deadline has passed.
  struct RunningGrace {
    const Waiter* waiter = nullptr;
    TimePoint ends{};
    std::int32_t calls_left = 0;
  };

  std::atomic<Waiter*> task{nullptr};
  Countdown countdown;
  /// A check-in has ended the turn, and the call that made it has yet to give way. The `enlist` of
  /// a task's only arm may also set it as it declines, if the wait has no alarm.
  bool must_yield = false;
  std::uint64_t random = 0;
  /// The scheduler's own record of this thread, its cache of memory blocks, and its forks.
  void* worker = nullptr;
  void* blocks = nullptr;
  void* forks = nullptr;
  ManualClock* clock = nullptr;
  Alarms* alarms = nullptr;
  std::span<Driver* const> drivers{};
  ThreadRecord* record = nullptr;
  BiasToken* bias_token = nullptr;  ///< Part of `record`.
  Waiter* own_waiter = nullptr;     ///< Part of `record`.
  /// The thread will check in again long before this time.
  TimePoint far_future = never;
  RunningGrace grace{};
  /// What the thread last read from the real clock.
  TimePoint last_reading = TimePoint::min();
  /// Where it notes read holds of a busy `RwLock`.
  std::uint8_t reader_shard = 0;
  WakeSampler wakes;

  /// Uniform below `bound`. A deterministic scheduler seeds it.
  std::uint32_t next_random(std::uint32_t bound) noexcept { return draw_below(bound, random); }
};

/// Ask again after anything that may wait: the caller may be on another thread by then.
#if WEFT_INLINE_THREAD_STATE
[[gnu::always_inline]] inline ThreadState& this_thread() noexcept {
  // Volatile, so that the compiler cannot keep the address across a call, as it would its own.
  ThreadState* state = nullptr;
  asm volatile("movq weft_thread_state@gottpoff(%%rip), %0\n\taddq %%fs:0, %0" : "=r"(state));
  return *state;
}
#else
ThreadState& this_thread() noexcept;
#endif

/// The calling thread as a waiter.
Waiter& thread_waiter() noexcept;

/// The calling task, or else the calling thread.
inline Waiter& current_waiter() noexcept {
  Waiter* task = this_thread().task.load(std::memory_order_relaxed);
  return task ? *task : thread_waiter();
}

/// Parks `waiter` by blocking the calling thread. `thread_waiter().resume()` ends that.
void block_thread(Waiter& waiter) noexcept;

/// Reports a call that blocks outside the wait protocol, such as joining a thread, to the calling
/// thread's `ThreadHooks`. Nothing may wait on a weft primitive while it lives.
class [[nodiscard]] BlockingCall {
 public:
  BlockingCall() noexcept;
  BlockingCall(const BlockingCall&) = delete;
  BlockingCall& operator=(const BlockingCall&) = delete;
  ~BlockingCall();
};

/// Hooks that pass a worker's calls on to the calling thread's `ThreadHooks`; null if it has none.
std::unique_ptr<Hooks> relay_to_thread_hooks();

/// Names one of our own threads, for debuggers too, and leaves it out of task listings.
void name_service_thread(std::string_view name);

}  // namespace weft::detail
