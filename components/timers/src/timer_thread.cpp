#include "timer_thread.hpp"

#include <weft/core/detail/fork.hpp>
#include <weft/core/detail/parker.hpp>

#include <thread>

#include "platform/timer_slack.hpp"
#include "queue_pool.hpp"
#include "resolution.hpp"

namespace weft::detail {
namespace {

class TimerThread final : private PluginHost {
 public:
  TimerThread() {
    std::thread([this] { run(); }).detach();
  }

  TimerQueue& queue() const {
    if (fork_generation() != generation_) {
      throw std::logic_error("weft: the thread that runs CallbackTimers did not survive fork");
    }
    return *queue_;
  }

 private:
  [[noreturn]] void run() {
    name_service_thread("weft-timers");
    limit_timer_slack(resolution_);
    for (;;) {
      parker_.park_until(queue_->next_deadline());
      queue_->poll();
    }
  }

  std::size_t worker_count() const noexcept override { return 1; }
  void wake_worker(std::size_t /*worker*/) noexcept override { parker_.unpark(); }
  TimePoint now() const noexcept override { return std::chrono::steady_clock::now(); }

  const std::uint32_t generation_ = fork_generation();
  const Duration resolution_ = choose_resolution();
  Parker parker_;
  const OpenQueue queue_ = open_queue(*this, 0, now(), resolution_);
};

}  // namespace

TimerQueue& shared_timer_queue() {
  // Never destroyed: a timer may be in a static object.
  static const auto* const thread = new TimerThread;
  return thread->queue();
}

}  // namespace weft::detail
