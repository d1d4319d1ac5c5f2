#include "monitor/thread_backtrace.hpp"

#include <weft/core/detail/parker.hpp>

#include <execinfo.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <utility>

#include "platform/signal_chain.hpp"

namespace weft::detail {
namespace {

// Whoever clears `asked` decides: the handler to answer, or the asker to give up.
struct BacktraceRequest {
  std::atomic<pthread_t> asked{};
  std::array<void*, 64> frames{};
  int count = 0;
  Parker answered;
  SignalChain chain;
} backtrace_request;

void on_backtrace_signal(int signal, siginfo_t* info, void* context) {
  BacktraceRequest& request = backtrace_request;
  pthread_t self = pthread_self();
  if (!request.asked.compare_exchange_strong(self, pthread_t{})) {
    request.chain.pass_on(signal, info, context);
    return;
  }
  const int saved_errno = errno;
  request.count = backtrace(request.frames.data(), static_cast<int>(request.frames.size()));
  request.answered.unpark();
  errno = saved_errno;
}

}  // namespace

std::vector<std::string> backtrace_of(pthread_t thread) {
  static std::mutex one_at_a_time;
  static bool installed = false;
  const std::lock_guard held(one_at_a_time);
  BacktraceRequest& request = backtrace_request;
  if (!std::exchange(installed, true)) {
    backtrace(request.frames.data(),
              1);  // The first call loads a library, which a handler may not.
    request.chain.install(SIGURG, on_backtrace_signal, SA_RESTART | SA_ONSTACK);
  }

  request.asked = thread;
  pthread_kill(thread, SIGURG);
  if (!request.answered.park_until(std::chrono::steady_clock::now() + std::chrono::seconds(1))) {
    if (request.asked.exchange(pthread_t{}) != pthread_t{}) return {};
    request.answered.park_until(never);
  }

  constexpr int handler_frames = 2;
  const std::unique_ptr<char*, decltype(&std::free)> names(
      backtrace_symbols(request.frames.data(), request.count), std::free);
  if (!names || request.count <= handler_frames) return {};
  return {names.get() + handler_frames, names.get() + request.count};
}

}  // namespace weft::detail
