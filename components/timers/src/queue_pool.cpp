#include "queue_pool.hpp"

#include <weft/core/detail/standstill.hpp>
#include <weft/core/introspection.hpp>

#include <deque>
#include <vector>

namespace weft::detail {
namespace {

class QueuePool final : public IntrospectionSource {
 public:
  static QueuePool& instance() {
    static auto* const pool = new QueuePool;
    return *pool;
  }

  TimerQueue& take() {
    const std::lock_guard held(mutex_);
    if (unused_.empty()) {
      unused_.reserve(queues_.size() + 1);  // so that `give` cannot fail
      return queues_.emplace_back();
    }
    TimerQueue& queue = *unused_.back();
    unused_.pop_back();
    return queue;
  }

  void give(TimerQueue& queue) noexcept {
    const std::lock_guard held(mutex_);
    unused_.push_back(&queue);
  }

  void add_metrics(std::vector<Metric>& out) override {
    const auto add = [&](const char* name, const char* help, Metric::Kind kind, auto value) {
      out.push_back({name, help, kind, {}, static_cast<double>(value)});
    };
    const auto [armed, fired, cancelled, is_firing] = total();
    using enum Metric::Kind;
    add("weft_timers_armed_total", "Timers put on a wheel.", counter, armed);
    add("weft_timers_fired_total", "Timers that expired.", counter, fired);
    add("weft_timers_cancelled_total", "Timers removed before they expired.", counter, cancelled);
    add("weft_timers_pending", "Timers on a wheel now.", gauge, armed - fired - cancelled);
  }

 private:
  QueuePool() { add_wake_source(add_stillness); }

  static void add_stillness(Stillness& out) {
    const TimerCounts counts = instance().total();
    out.may_act |= counts.is_firing || counts.armed != counts.fired + counts.cancelled;
    out.progress += counts.armed;
  }

  TimerCounts total() {
    const std::lock_guard held(mutex_);
    TimerCounts sum;
    for (const TimerQueue& queue : queues_) {
      const TimerCounts counts = queue.counts();
      sum.armed += counts.armed;
      sum.fired += counts.fired;
      sum.cancelled += counts.cancelled;
      sum.is_firing |= counts.is_firing;
    }
    return sum;
  }

  std::mutex mutex_;
  std::deque<TimerQueue> queues_;
  std::vector<TimerQueue*> unused_;
  Publication publication_{*this};
};

}  // namespace

OpenQueue open_queue(PluginHost& host, std::size_t worker, TimePoint start, Duration resolution) {
  TimerQueue& queue = QueuePool::instance().take();
  queue.open(host, worker, start, resolution);
  return OpenQueue(&queue);
}

void CloseQueue::operator()(TimerQueue* queue) const noexcept {
  queue->close();
  QueuePool::instance().give(*queue);
}

}  // namespace weft::detail
