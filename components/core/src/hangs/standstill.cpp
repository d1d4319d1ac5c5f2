// A standstill takes two looks at the tasks, with a look at the threads and the sources of wake-ups
// before, between and after them. If nothing differs, nothing ran in that time: a task that did has
// left its wait or raised a counter. Whatever is not understood counts as something that may run.

#include "standstill.hpp"

#include <weft/core/introspection.hpp>

#include <algorithm>
#include <mutex>
#include <optional>

#include "../platform/system_threads.hpp"
#include "../thread_record.hpp"
#include "looks.hpp"

namespace weft::detail {
namespace {

struct WakeSources {
  std::mutex mutex;
  std::vector<void (*)(Stillness&)> all;
};

WakeSources& wake_sources() {
  // Never destroyed: an inspector may outlive main.
  static auto* const sources = new WakeSources;
  return *sources;
}

/// Who is in which wait, sorted.
using ParkedSet = std::vector<std::pair<TaskId, std::uint32_t>>;

bool needs_the_program(const TaskSnapshot& task) {
  return waits_without_limit(task) && std::ranges::none_of(task.waits, [](const WaitTarget& arm) {
           return arm.wake_rule == WakeRule::unknown;
         });
}

/// Nothing if some task may go on by itself. Threads that may are left to `has_active_thread`.
std::optional<ParkedSet> look_at_parked(std::uint64_t asking_scheduler) {
  ParkedSet parked;
  bool all_are_parked = true;
  for_each_task([&](const TaskSnapshot& task) {
    if (task.state == TaskState::finished) return;
    if (asking_scheduler != 0 && task.scheduler == asking_scheduler) return;
    if (needs_the_program(task)) {
      parked.emplace_back(task.id, task.wait_sequence);
    } else if (task.kind != TaskKind::thread || task.state == TaskState::waiting) {
      all_are_parked = false;
    }
  });
  if (!all_are_parked) return std::nullopt;
  std::ranges::sort(parked);
  return parked;
}

bool has_active_thread(const ParkedSet& parked, const Stillness& sources) {
  const bool is_asked_by_worker = sources.asking_scheduler != 0;
  const auto threads = list_system_threads();
  if (!threads && !is_asked_by_worker) return true;

  const auto is_parked = [&](TaskId id) {
    return std::ranges::binary_search(parked, id, {}, &ParkedSet::value_type::first);
  };
  std::vector<std::uint64_t> at_rest;
  bool is_any_active = false;
  ThreadRecord::for_each([&](const ThreadRecord& record, const ThreadState& state) {
    const Waiter* task = state.task.load(std::memory_order_acquire);
    const TaskId id = task ? task->id.load() : record.id.load();
    if (is_parked(id) || (!task && record.is_service()) ||
        std::ranges::count(sources.idle_threads, id) > 0 ||
        (is_asked_by_worker && &state == &this_thread())) {
      at_rest.push_back(record.activity.system_thread);
    } else {
      is_any_active = true;
    }
  });
  if (!threads) return is_any_active;
  std::ranges::sort(at_rest);
  return std::ranges::any_of(*threads, [&](const SystemThread& thread) {
    if (thread.role == SystemThread::Role::system) return false;
    if (thread.role == SystemThread::Role::helper && !sources.shares_helpers) return false;
    return !std::ranges::binary_search(at_rest, thread.id);
  });
}

std::optional<ParkedSet> prove_stillness(std::uint64_t asking_scheduler) {
  const Stillness before = ask_wake_sources(asking_scheduler);
  if (before.may_act) return std::nullopt;
  std::optional<ParkedSet> parked = look_at_parked(asking_scheduler);
  if (!parked) return std::nullopt;
  const auto is_still = [&] {
    const Stillness now = ask_wake_sources(asking_scheduler);
    return !now.may_act && now.progress == before.progress && !has_active_thread(*parked, now);
  };
  if (!is_still() || look_at_parked(asking_scheduler) != parked || !is_still()) return std::nullopt;
  return parked;
}

}  // namespace

void add_wake_source(void (*add_to)(Stillness&)) {
  const std::lock_guard held(wake_sources().mutex);
  if (std::ranges::count(wake_sources().all, add_to) == 0) wake_sources().all.push_back(add_to);
}

Stillness ask_wake_sources(std::uint64_t asking_scheduler) {
  std::unique_lock held(wake_sources().mutex);
  const auto sources = wake_sources().all;
  held.unlock();
  Stillness stillness{.asking_scheduler = asking_scheduler};
  for (const auto add_to : sources) add_to(stillness);
  return stillness;
}

bool is_alone_in_process(std::uint64_t scheduler) { return prove_stillness(scheduler).has_value(); }

bool is_at_standstill(const std::vector<TaskSnapshot>& waits) {
  // A collected heap may yet run finalizers.
  if (waits.empty() || !std::ranges::all_of(waits, needs_the_program) ||
      !snapshot_heaps().empty()) {
    return false;
  }
  const std::optional<ParkedSet> parked = prove_stillness(0);
  return parked && std::ranges::equal(*parked, waits, {}, {}, [](const TaskSnapshot& task) {
           return std::pair(task.id, task.wait_sequence);
         });
}

}  // namespace weft::detail
