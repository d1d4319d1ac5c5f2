#include "cpu_sampler.hpp"

#include <weft/core/detail/system_thread.hpp>

#include <algorithm>
#include <mutex>
#include <utility>

namespace weft::detail {
namespace {

std::uint64_t run_number_of(ThreadActivity& activity) {
  const std::lock_guard held(activity.lock);
  return activity.worker.runs ? activity.worker.runs->load(std::memory_order_relaxed) : 0;
}

}  // namespace

CpuSampler::Activity CpuSampler::look(Duration gap, TimePoint since) {
  // A thread seldom uses more between two finds, unless in bursts too short to be found.
  constexpr int most_gaps_in_a_charge = 10;
  ++looks_;
  looked_at_ = std::chrono::steady_clock::now();
  largest_charge_ = looked_at_ - since + most_gaps_in_a_charge * gap;
  Activity activity;
  std::size_t threads = 0;
  ThreadRecord::for_each([&](ThreadRecord& record, const ThreadState& thread) {
    ++threads;
    if (!record.activity.is_awake) return;
    activity.any_awake = true;
    look_at(record, thread, looked_at_ - since, activity);
  });
  if (watches_.size() > 2 * threads) {
    std::erase_if(watches_, [&](const auto& entry) { return entry.second.look != looks_; });
  }
  return activity;
}

CpuSampler::Find::Find(const ThreadActivity& activity, const ThreadState& thread)
    : record(thread.task.load(std::memory_order_acquire)) {
  // At once, or short tasks would have ended. One that ends meanwhile is still a fair sample.
  if (record && record->id != 0) record->identify(task);
  cpu_time = read_cpu_clock(activity.cpu_clock);
}

void CpuSampler::look_at(ThreadRecord& record, const ThreadState& thread, Duration elapsed,
                         Activity& seen) {
  ThreadActivity& activity = record.activity;
  const auto [entry, is_new] = watches_.try_emplace(record.id, Watch{&activity});
  Watch& watch = entry->second;
  const std::uint64_t run = run_number_of(activity);
  const Find find(activity, thread);
  if (is_new) watch.charged = watch.at_last_look = find.cpu_time - std::min(find.cpu_time, elapsed);
  if (watch.look + 1 != looks_ || watch.task != find.task.id || watch.run != run) {
    watch.run_began = looked_at_;
  }
  watch.look = looks_;
  watch.task = find.task.id;
  watch.run = run;
  watch.is_in_doubt = false;

  const Duration used = find.cpu_time - std::exchange(watch.at_last_look, find.cpu_time);
  if (used <= Duration::zero()) return;
  seen.any_computed = true;
  const bool never_stops = used > elapsed - elapsed / 16 && used <= 2 * elapsed;
  if (never_stops || read_cpu_clock(activity.cpu_clock) > find.cpu_time) return charge(watch, find);
  watch.is_in_doubt = !is_thread_blocked(activity.system_thread);
  seen.has_doubts |= watch.is_in_doubt;
}

// What it runs now counts, and not what it ran then: threads wait for a processor mostly at
// particular places, such as the end of a blocking call.
void CpuSampler::settle_doubts() {
  ThreadRecord::for_each([&](ThreadRecord& record, const ThreadState& thread) {
    const auto entry = watches_.find(record.id);
    if (entry == watches_.end() || !std::exchange(entry->second.is_in_doubt, false)) return;
    const Find find(record.activity, thread);
    if (find.cpu_time > entry->second.at_last_look &&
        !is_thread_blocked(record.activity.system_thread)) {
      charge(entry->second, find);
    }
  });
}

void CpuSampler::charge(Watch& watch, const Find& find) {
  if (find.task.id != 0) ledger_.open_account(find.task, *find.record);
  const Duration owed = find.cpu_time - std::exchange(watch.charged, find.cpu_time);
  const Duration to_task = std::min(owed, largest_charge_);
  ledger_.charge(find.task.id, to_task, looked_at_);
  ledger_.charge(0, owed - to_task, looked_at_);
}

void CpuSampler::fill_in(std::span<TaskSnapshot> tasks) const {
  const TimePoint now = std::chrono::steady_clock::now();
  for (TaskSnapshot& task : tasks) {
    ledger_.fill_in(task, now);
    if (task.state != TaskState::running) continue;
    for (const auto& [thread, watch] : watches_) {
      if (watch.task == task.id && watch.look == looks_ &&
          watch.run == run_number_of(*watch.activity)) {
        task.running_for = now - watch.run_began;
      }
    }
  }
}

}  // namespace weft::detail
