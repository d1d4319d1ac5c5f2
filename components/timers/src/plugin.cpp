#include <weft/timers/plugin.hpp>

#include <vector>

#include "platform/timer_slack.hpp"
#include "queue_pool.hpp"
#include "resolution.hpp"

namespace weft::timers {
namespace {

class TimersPlugin final : public Plugin {
 public:
  explicit TimersPlugin(Duration resolution) noexcept : resolution_(resolution) {}

  std::string_view name() const noexcept override { return "timers"; }

  void start(PluginHost& host) override {
    // Rounding saves wake-ups, which cost nothing in a test, where it would only surprise.
    const Duration resolution = host.has_manual_clock() ? Duration(1) : resolution_;
    const TimePoint now = host.now();
    std::vector<detail::OpenQueue> queues;
    queues.reserve(host.worker_count());
    for (std::size_t worker = 0; worker < host.worker_count(); ++worker) {
      queues.push_back(detail::open_queue(host, worker, now, resolution));
    }
    if (in_use_.exchange(true)) {
      throw std::logic_error(
          "weft: this timers plug-in already serves a scheduler; give each its own");
    }
    queues_ = std::move(queues);
    owns_threads_ = host.has_monitor();
  }

  void stop() noexcept override {
    queues_.clear();
    in_use_ = false;
  }

  Driver* driver(std::size_t worker) override { return queues_[worker].get(); }

  std::unique_ptr<Hooks> attach_thread() override {
    if (owns_threads_) detail::limit_timer_slack(resolution_);
    return nullptr;
  }

 private:
  Duration resolution_;
  std::atomic<bool> in_use_{false};
  bool owns_threads_ = false;
  std::vector<detail::OpenQueue> queues_;
};

}  // namespace

std::shared_ptr<Plugin> plugin(Options options) {
  return std::make_shared<TimersPlugin>(detail::choose_resolution(options.resolution));
}

}  // namespace weft::timers
