#include "scheduler_registry.hpp"

#include <weft/core/introspection.hpp>

namespace weft::detail {
namespace {

class SchedulerListing final : public IntrospectionSource {
 public:
  void add_schedulers(std::vector<SchedulerSnapshot>& out) override {
    LiveSchedulers& live = LiveSchedulers::instance();
    const std::lock_guard held(live.mutex);
    for (const SchedulerState* scheduler : live.all) out.push_back(scheduler->snapshot());
  }

 private:
  Publication publication_{*this};
};

}  // namespace

LiveSchedulers& LiveSchedulers::instance() {
  // Never destroyed, like the listing: handles and inspectors may outlive main.
  static auto* const live = new LiveSchedulers;
  return *live;
}

void register_scheduler(SchedulerState& scheduler) {
  [[maybe_unused]] static auto* const listing = new SchedulerListing;
  LiveSchedulers& live = LiveSchedulers::instance();
  const std::lock_guard held(live.mutex);
  live.all.push_back(&scheduler);
}

void unregister_scheduler(SchedulerState& scheduler) noexcept {
  LiveSchedulers& live = LiveSchedulers::instance();
  const std::lock_guard held(live.mutex);
  std::erase(live.all, &scheduler);
}

[[gnu::noinline]] void count_from_outside(const TaskRecord& task,
                                          Counter Counters::* counter) noexcept {
  with_scheduler_of(task.worker(),
                    [&](SchedulerState& scheduler) { (scheduler.outside.*counter).add_shared(); });
}

}  // namespace weft::detail
