#include "monitor/spare_workers.hpp"

#include <algorithm>

#include "platform/system.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

constexpr Duration retire_after = std::chrono::milliseconds(100);

}  // namespace

SpareWorkers::SpareWorkers(WorkerPool& pool)
    : pool_(pool), slots_(pool.queues.most_workers() - pool.config.workers) {}

void SpareWorkers::call(Duty duty, std::size_t count, TimePoint now) {
  while (count > 0 && call_one(duty, now)) --count;
}

bool SpareWorkers::call_one(Duty duty, TimePoint now) {
  SharedWorker* vacant = nullptr;
  for (SharedWorker& spare : spares()) {
    if (!slot_of(spare).thread.joinable()) {
      if (!vacant) vacant = &spare;
    } else if (!spare.dismissed && spare.duty == Duty::none) {
      slot_of(spare).last_on_duty = now;
      spare.duty = duty;
      spare.signal();
      return true;
    }
  }
  if (!vacant && spares().size() < slots_.size()) vacant = &pool_.add_worker();
  return (vacant && start(*vacant, duty, now)) || widen_a_duty(duty);
}

// With no other thread to be had, a spare that is busy but not stuck must serve more queues.
bool SpareWorkers::widen_a_duty(Duty duty) noexcept {
  return std::ranges::any_of(spares(), [&](SharedWorker& spare) {
    Duty held = spare.duty;
    return held != Duty::none && held < duty && !spare.stuck && !spare.dismissed &&
           spare.duty.compare_exchange_strong(held, duty);
  });
}

bool SpareWorkers::start(SharedWorker& spare, Duty duty, TimePoint now) {
  Slot& slot = slot_of(spare);
  slot.last_on_duty = now;
  slot.in_service = true;
  spare.dismissed = false;
  spare.duty = duty;
  try {
    slot.thread = start_worker_thread(spare, [this, &spare, &slot] {
      // It may leave tasks or batched I/O.
      spare.poll_drivers();
      pool_.queues.take_over(spare);
      pool_.wake_any();
      pool_.host.announce_if_drained();
      spare.duty = Duty::none;
      slot.in_service = false;
    });
    return true;
  } catch (const std::system_error&) {
    // Out of threads or stacks. The tasks stay queued, and the next try may do better.
    spare.duty = Duty::none;
    slot.in_service = false;
    return false;
  }
}

void SpareWorkers::dismiss_computing(Duty duty) noexcept {
  for (SharedWorker& spare : spares()) {
    if (spare.duty == duty && spare.stuck && !spare.dismissed && !slot_of(spare).was_blocked) {
      return pool_.dismiss(spare);
    }
  }
}

TimePoint SpareWorkers::retire(TimePoint now) {
  TimePoint next = never;
  for (SharedWorker& spare : spares()) {
    Slot& slot = slot_of(spare);
    if (!slot.thread.joinable()) continue;
    if (!slot.in_service) {
      slot.thread.join();
      continue;
    }
    if (spare.duty != Duty::none) slot.last_on_duty = now;
    const TimePoint due = std::min(slot.last_on_duty, last_needed_) + retire_after;
    if (now >= due && !spare.dismissed) pool_.dismiss(spare);
    next = std::min(next, due);
  }
  return next;
}

void SpareWorkers::stop() noexcept {
  for (SharedWorker& spare : spares()) pool_.dismiss(spare);
  for (SharedWorker& spare : spares()) {
    if (thread_of(spare).joinable()) thread_of(spare).join();
  }
}

bool SpareWorkers::any_on_duty() const noexcept {
  return std::ranges::any_of(spares(),
                             [](const SharedWorker& spare) { return spare.duty != Duty::none; });
}

// Asking takes three system calls, and there may be hundreds to ask about.
bool SpareWorkers::is_blocked(const SharedWorker& spare, Duration silence) {
  Slot& slot = slot_of(spare);
  const std::uint64_t run = spare.counters.runs.value();
  if (run != slot.asked_in_run || silence < slot.asked_after || silence >= 2 * slot.asked_after) {
    slot.was_blocked = is_thread_blocked(spare.system_thread);
    slot.asked_in_run = run;
    slot.asked_after = silence;
  }
  return slot.was_blocked;
}

}  // namespace weft::detail
