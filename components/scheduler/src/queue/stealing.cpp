// What an idle worker takes from a busy one; steal_policy.hpp says when, and from whom.

#include "queue/picker.hpp"

namespace weft::detail {

std::size_t Picker::steal(TimePoint now, std::size_t first) noexcept {
  const std::span<WorkerQueues* const> workers = shared.workers();
  const auto victim = stealing.choose(now, workers.size(), first, [&](std::size_t index) {
    const WorkerQueues& other = *workers[index];
    if (other.idle.load(std::memory_order_relaxed)) return StealPolicy::Observation{};
    return StealPolicy::Observation{other.has_backlog(),
                                    other.times_emptied.load(std::memory_order_relaxed),
                                    shared.distance(own, other)};
  });
  const std::size_t count = victim ? steal_from(*workers[*victim]) : 0;
  if (count == 0) return 0;
  own.counters.stolen.add_alone(count);
  stealing.stole(now, count);
  return count;
}

std::size_t Picker::steal_from(WorkerQueues& victim) noexcept {
  // A whole bundle first: it moves much work, and widens no tree.
  if (Bundle* bundle = victim.bundles.pop()) {
    const std::size_t count = bundle->size();
    queue_bundle(*bundle);
    return count;
  }
  TaskBatch batch;
  const auto half_of_inbox = [&] {
    if (shared.always_migrate) return std::size_t{0};  // The thief may have just sent them there.
    return victim.inbox.pop_into(
        std::span(batch).first(std::min(batch.size(), (victim.inbox.size() + 1) / 2)));
  };
  std::size_t count = half_of_inbox();
  if (count > 0) {
    own.inbox.push_all(std::span(batch).first(count));
    return count;
  }
  const bool takes_unstarted = victim.unstarted.size() > victim.ready.size();
  count = (takes_unstarted ? victim.unstarted : victim.ready).steal_half(batch);
  RunQueue<TaskRecord>& destination = takes_unstarted && count > 0 ? own.unstarted : own.ready;
  if (count == 0) count = victim.next.steal_half(batch);
  for (TaskRecord* task : std::span(batch).first(count)) destination.push(*task);
  return count;
}

}  // namespace weft::detail
