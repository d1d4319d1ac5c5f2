#include "reach.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/runtime_memory.hpp>
#include <weft/core/detail/standstill.hpp>

#include "memory/block_cache.hpp"
#include "scheduler_state.hpp"
#include "task/record_store.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

void add_stillness(Stillness& out) {
  LiveOwners& live = LiveOwners::instance();
  const Locked held(live.mutex);
  for (const TaskOwner* owner : live.all) {
    if (owner->id == out.asking_scheduler) continue;
    static_cast<const SchedulerState*>(owner)->add_to(out);
  }
}

void hold_stacks(std::span<TaskOwner* const> owners, const std::function<void()>& work) {
  if (owners.empty()) return work();
  static_cast<SchedulerState*>(owners[0])->pool.stacks.hold_still(
      [&] { hold_stacks(owners.subspan(1), work); });
}

// The store comes first, as it may wait for somebody who is looking at the owners.
void hold_still(const std::function<void()>& work) {
  (void)block_depots();  // Their first use allocates.
  record_store().hold_still([&] {
    LiveOwners& live = LiveOwners::instance();
    const Locked held(live.mutex);
    hold_stacks(live.all, work);
  });
}

TaskMemory memory_of(const TaskRecord& task) noexcept {
  const auto address = [](const void* pointer) {
    return reinterpret_cast<std::uintptr_t>(pointer);
  };
  TaskMemory memory{.record = address(&task), .id = id_of(task)};
  const TaskExtras* extras = task.extras();
  const bool has_frame = memory.id == 0 || task.step() > TaskRecord::Step::job;
  memory.owned = {address(extras), address(task.body), has_frame ? address(task.frame) : 0};
  if (memory.id == 0) return memory;

  memory.is_parked = task.state.is_parked();
  if (const Fiber* fiber = task.fiber) {
    memory.stack = MemoryRange::of(fiber->stack().data(), fiber->stack().size());
    // Only then is it sure to have been saved.
    if (memory.is_parked) memory.stack.begin = address(fiber->suspended_at());
  }
  if (!memory.is_parked) return memory;
  memory.wait = address(task.waiting);
  memory.wait_sequence = task.state.sequence();
  memory.wakes_on_cancel = !task.shielded;
  // The handle of a run's own task is `run`'s, which never cancels it.
  memory.is_exposed = !task.join.is_detached() && !(extras && extras->is_root);
  if (extras) {
    memory.is_exposed |= extras->scope || extras->member || extras->has_lent_record;
    memory.passes_on_cancel = extras->innermost_scope || !extras->pieces.empty();
  }
  return memory;
}

// Under the locks of `hold_still`.
void note_memory(MemoryNotes& notes) WEFT_UNCHECKED_LOCKS {
  record_store().note_memory(
      notes, [](MemoryNotes& to, const TaskRecord& task) { to.add_task(memory_of(task)); });
  note_free_blocks(notes);
  for (TaskOwner* owner : LiveOwners::instance().all) {
    const WorkerPool& pool = static_cast<SchedulerState*>(owner)->pool;
    pool.stacks.note_memory(notes);
    for (const SharedWorker& shared : pool.workers()) {
      notes.skip(MemoryRange::of(&shared, sizeof shared));
      // Runnable tasks count anyway, and the old slots name tasks that are not.
      for (const auto* queue : {&shared.next, &shared.ready, &shared.unstarted}) {
        notes.skip_block(MemoryRange::of(queue->storage().data(), queue->storage().size()));
      }
      if (const Worker* worker = shared.own_part) worker->note_memory(notes);
    }
  }
}

}  // namespace

void publish_reach() {
  static constexpr RuntimeMemory memory{hold_still, note_memory};
  publish_runtime_memory(memory);
  add_wake_source(add_stillness);
}

void SchedulerState::add_to(Stillness& out) const {
  out.may_act |= has_foreign_driver_;
  for (const SharedWorker& worker : pool.workers()) {
    out.may_act |= !worker.idle;
    out.progress += worker.counters.runs.value();
  }
  if (pool.is_threaded() || !is_driven_) return;
  // A shutdown has a time limit, and the deterministic mode ends its own deadlocks.
  out.may_act |= runs == 0 || pool.queues.seeded;
  out.idle_threads.push_back(pool.workers().front().thread_id);
}

bool OutsideHelp::may_come(const SchedulerState& scheduler) {
  using namespace std::chrono_literals;
  constexpr Duration first_scan = 250ms;
  constexpr Duration patience = 5s;
  if (is_alone_in_process(scheduler.id)) return false;

  const TimePoint now = std::chrono::steady_clock::now();
  const std::uint64_t runs = scheduler.pool.workers().front().counters.runs.value();
  if (runs != runs_) {
    *this = {};
    runs_ = runs;
    since_ = now;
    next_scan_ = first_scan;
  }
  if (now - since_ >= next_scan_ && reach_ != Reach::none) {
    next_scan_ = 2 * (now - since_);
    const auto out_of_reach = find_tasks_out_of_reach();
    const auto is_stuck = [&](const TaskSnapshot& task) {
      return std::ranges::binary_search(*out_of_reach, task.id);
    };
    if (out_of_reach) {
      reach_ =
          std::ranges::all_of(scheduler.unfinished_tasks(), is_stuck) ? Reach::none : Reach::some;
    }
  }
  if (reach_ == Reach::none) return false;
  if (now - since_ < patience) return true;
  if (!std::exchange(has_reported_, true)) {
    report(reach_ == Reach::some
               ? "every task of a deterministic scheduler has waited for 5 s; it waits on, since "
                 "another thread may yet wake one"
               : "every task of a deterministic scheduler has waited for 5 s; it cannot tell "
                 "whether another thread would wake one, and takes that for a deadlock");
  }
  return reach_ == Reach::some;
}

}  // namespace weft::detail
