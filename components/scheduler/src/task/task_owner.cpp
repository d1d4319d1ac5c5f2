#include "task/task_owner.hpp"

#include <weft/core/introspection.hpp>

namespace weft::detail {
namespace {

class SchedulerListing final : public IntrospectionSource {
 public:
  void add_schedulers(std::vector<SchedulerSnapshot>& out) override {
    LiveOwners& live = LiveOwners::instance();
    const Locked held(live.mutex);
    for (const TaskOwner* owner : live.all) out.push_back(owner->snapshot());
  }

 private:
  Publication publication_{*this};
};

constinit std::atomic<std::uint64_t> last_owner_id{0};

}  // namespace

TaskOwner::TaskOwner() noexcept : id(++last_owner_id) {}

LiveOwners& LiveOwners::instance() {
  // Never destroyed, like the listing: handles and inspectors may outlive main.
  static auto* const live = new LiveOwners;
  return *live;
}

void LiveOwners::add(TaskOwner& owner) {
  [[maybe_unused]] static auto* const listing = new SchedulerListing;
  const Locked held(instance().mutex);
  instance().all.push_back(&owner);
}

void LiveOwners::remove(TaskOwner& owner) noexcept {
  const Locked held(instance().mutex);
  std::erase(instance().all, &owner);
}

}  // namespace weft::detail
