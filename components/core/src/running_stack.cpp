#include <weft/core/detail/running_stack.hpp>
#include <weft/core/detail/signal_chain.hpp>
#include <weft/core/detail/system_thread.hpp>

#include <unwind.h>

#include <array>
#include <cerrno>
#include <mutex>
#include <utility>

#include "thread_record.hpp"

namespace weft::detail {
namespace {

struct InterruptedWalk {
  std::span<std::uintptr_t> frames;
  std::size_t count = 0;
  bool has_left_handler = false;
};

/// These overwrite their callers' saved registers as they hand over to a `catch`.
bool is_delivering_exception(_Unwind_Context* frame) noexcept {
  const std::uintptr_t function = _Unwind_GetRegionStart(frame);
  return function == reinterpret_cast<std::uintptr_t>(&_Unwind_RaiseException) ||
         function == reinterpret_cast<std::uintptr_t>(&_Unwind_Resume) ||
         function == reinterpret_cast<std::uintptr_t>(&_Unwind_Resume_or_Rethrow) ||
         function == reinterpret_cast<std::uintptr_t>(&_Unwind_ForcedUnwind);
}

_Unwind_Reason_Code add_interrupted_frame(_Unwind_Context* frame, void* argument) {
  auto& walk = *static_cast<InterruptedWalk*>(argument);
  int was_interrupted = 0;
  const std::uintptr_t address = _Unwind_GetIPInfo(frame, &was_interrupted);
  if (was_interrupted != 0 && !std::exchange(walk.has_left_handler, true)) walk.count = 0;
  if (address == 0 || walk.count == walk.frames.size()) return _URC_END_OF_STACK;
  walk.frames[walk.count++] = was_interrupted != 0 ? address + 1 : address;
  return is_delivering_exception(frame) ? _URC_END_OF_STACK : _URC_NO_REASON;
}

// Whoever clears `asked` decides: the handler to answer, or the asker to give up.
struct StackRequest {
  std::mutex one_at_a_time;
  bool is_installed = false;
  SignalChain chain;
  std::atomic<pthread_t> asked{};
  Parker answered;
  // The answer.
  std::array<std::uintptr_t, 128> frames{};
  std::size_t count = 0;
  TaskId task = 0;
} stack_request;

/// The task that a thread runs, or else the thread.
TaskId occupant_of(const ThreadState& thread, const Waiter* own) noexcept {
  const Waiter* task = thread.task.load(std::memory_order_acquire);
  const Waiter* occupant = task ? task : own;
  return occupant ? occupant->id.load() : 0;
}

void on_stack_signal(int signal, siginfo_t* info, void* context) {
  StackRequest& request = stack_request;
  pthread_t self = pthread_self();
  if (!request.asked.compare_exchange_strong(self, pthread_t{})) {
    request.chain.pass_on(signal, info, context);
    return;
  }
  const int saved_errno = errno;
  request.count = unwind_interrupted(request.frames);
  request.task = occupant_of(this_thread(), this_thread().own_waiter);
  request.answered.unpark();
  errno = saved_errno;
}

void signal_for_stack(pthread_t thread) {
  StackRequest& request = stack_request;
  if (!std::exchange(request.is_installed, true)) {
    unwind_interrupted(request.frames);
    request.chain.install(SIGURG, on_stack_signal, SA_RESTART | SA_ONSTACK);
  }
  request.asked = thread;
  pthread_kill(thread, SIGURG);
}

std::vector<std::uintptr_t> await_stack() {
  StackRequest& request = stack_request;
  if (!request.answered.park_until(std::chrono::steady_clock::now() + std::chrono::seconds(1))) {
    if (request.asked.exchange(pthread_t{}) != pthread_t{}) return {};
    request.answered.park_until(never);
  }
  return {request.frames.begin(), request.frames.begin() + request.count};
}

}  // namespace

std::size_t unwind_interrupted(std::span<std::uintptr_t> frames) noexcept {
  InterruptedWalk walk{frames};
  _Unwind_Backtrace(add_interrupted_frame, &walk);
  return walk.count;
}

std::vector<std::uintptr_t> stack_of_thread(pthread_t thread) {
  const std::lock_guard held(stack_request.one_at_a_time);
  signal_for_stack(thread);
  return await_stack();
}

std::vector<std::uintptr_t> stack_of_running(TaskId task, bool even_if_blocked) {
  const std::lock_guard held(stack_request.one_at_a_time);
  bool has_asked = false;
  // While it is visited, a thread cannot exit.
  ThreadRecord::for_each([&](const ThreadRecord& record, const ThreadState& thread) {
    if (has_asked || occupant_of(thread, &record) != task) return;
    if (!even_if_blocked && is_thread_blocked(record.activity.system_thread)) return;
    signal_for_stack(record.activity.handle);
    has_asked = true;
  });
  if (!has_asked) return {};
  std::vector<std::uintptr_t> stack = await_stack();
  if (stack_request.task != task) stack.clear();
  return stack;
}

}  // namespace weft::detail
