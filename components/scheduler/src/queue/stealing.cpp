// What an idle worker takes from a busy one; steal_policy.hpp says when, and from whom.

#include "queue/picker.hpp"

namespace weft::detail {

void Picker::review_offer(const Lap& lap) noexcept {
  grain_.add(lap, own.offer);
  if (!trial_.victim) return;
  trial_.time += lap.time;
  if (trial_.time > StealPolicy::time_to_gather) end_trial();
}

void Picker::begin_search(TimePoint now) noexcept {
  stealing.begin_search(now);
  if (trial_.victim) end_trial();
}

std::size_t Picker::steal(TimePoint now, std::size_t first) noexcept {
  const std::span<WorkerQueues* const> workers = shared.workers();
  const auto chosen = stealing.choose(now, workers.size(), first, [&](std::size_t index) {
    const WorkerQueues& other = *workers[index];
    // Each look at the queues takes a cache line away from their worker.
    if (!other.is_worth_watching()) return StealPolicy::Observation{};
    return StealPolicy::Observation{other.has_backlog() || other.forks.may_have_calls(),
                                    other.times_emptied.load(std::memory_order_relaxed),
                                    shared.distance(own, other), other.offer.is_coarse()};
  });
  if (!chosen) return 0;
  WorkerQueues& victim = *workers[*chosen];
  std::size_t count = steal_from(victim);
  if (count == 0 && split_oldest_fork(victim.forks)) count = 1;
  if (count == 0) return 0;
  own.counters.stolen.add_alone(count);
  grain_.adopt(victim.offer, own.offer);
  if (victim.offer.is_coarse()) {
    victim.offer.steal_paid();
    own.offer.steal_paid();
  } else {
    begin_trial(victim, count);
  }
  return count;
}

void Picker::begin_trial(WorkerQueues& victim, std::size_t tasks) noexcept {
  trial_ = {&victim, tasks, Duration::zero(), victim.counters.sleeps.value()};
  has_waited_ = false;
  if (own.ready.empty() && own.inbox.empty()) {
    victim.offer.call_again();
    own.offer.call_again();
    return;
  }
  // These have run before, and may well talk to the rest. They may gather on either worker.
  victim.offer.close();
  own.offer.close();
}

void Picker::end_trial() noexcept {
  WorkerQueues& victim = *std::exchange(trial_.victim, nullptr);
  const bool has_paid = StealPolicy::has_paid({
      .tasks = trial_.tasks,
      .time = trial_.time,
      .tasks_waited = has_waited_,
      .victim_paused = victim.counters.sleeps.value() != trial_.victims_sleeps ||
                       victim.stuck.load(std::memory_order_relaxed),
  });
  if (!has_paid) return victim.offer.close();
  victim.offer.steal_paid();
  own.offer.steal_paid();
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
