#include "messages.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include <algorithm>
#include <span>
#include <utility>

namespace weft::inspector::detail {
namespace {

constexpr std::size_t longest_text = 1024;
constexpr std::size_t most_arms = 32;
constexpr std::size_t most_blockers = 1000;
constexpr std::size_t most_types = 500;

/// The wire's enums list the same values in the same order, after one for "unspecified".
template <class Wire>
constexpr Wire on_wire(auto value) {
  return static_cast<Wire>(std::to_underlying(value) + 1);
}

static_assert(on_wire<v1::Task::Kind>(TaskKind::thread) == v1::Task::THREAD);
static_assert(on_wire<v1::Task::State>(TaskState::finished) == v1::Task::FINISHED);
static_assert(on_wire<v1::Metric::Kind>(Metric::Kind::gauge) == v1::Metric::GAUGE);
static_assert(on_wire<v1::Collection::Cause>(CollectionCause::stress) == v1::Collection::STRESS);
static_assert(on_wire<v1::Collection::Kind>(CollectionKind::incremental) ==
              v1::Collection::INCREMENTAL);
static_assert(on_wire<v1::Trace::Event::Kind>(TraceEvent::Kind::pause_end) ==
              v1::Trace::Event::PAUSE_END);
static_assert(static_cast<v1::Wait::Kind>(WaitKind::park) == v1::Wait::PARK);
static_assert(static_cast<v1::Use::Kind>(LastUse::Kind::done) == v1::Use::DONE);

template <class Item>
std::span<const Item> at_most(std::size_t most, const std::vector<Item>& items) {
  return {items.data(), std::min(most, items.size())};
}

void fill_part(v1::Site& out, const SourceSite& site) {
  out.set_file(wire_text(site.file));
  out.set_line(site.line);
}

void fill_part(v1::Wait& out, const WaitTarget& arm) {
  out.set_kind(static_cast<v1::Wait::Kind>(arm.kind));
  out.set_object(reinterpret_cast<std::uintptr_t>(arm.object));
  if (!arm.name.empty()) out.set_name(wire_text(arm.name));
  for (const TaskId blocker : at_most(most_blockers, arm.blockers)) out.add_blockers(blocker);
  out.set_blocker_count(static_cast<std::uint32_t>(arm.blockers.size()));
  for (const TaskId id : at_most(most_blockers, arm.ended_blockers)) out.add_ended_blockers(id);
  for (const LastUse& last : arm.last_uses) {
    if (last.kind == LastUse::Kind::none) continue;
    v1::Use& use = *out.add_last_uses();
    use.set_kind(static_cast<v1::Use::Kind>(last.kind));
    use.set_task(last.task);
    use.set_has_ended(last.has_ended);
  }
}

void fill_part(v1::Counters& out, const SchedulerCounters& counters) {
  out.set_spawned(counters.spawned);
  out.set_finished(counters.finished);
  out.set_joined(counters.joined);
  out.set_detached(counters.detached);
  out.set_cancelled(counters.cancelled);
  out.set_stolen(counters.stolen);
  out.set_runs(counters.runs);
  out.set_sleeps(counters.sleeps);
}

void fill_part(v1::Worker& out, const WorkerSnapshot& worker) {
  out.set_index(worker.index);
  out.set_temporary(worker.temporary);
  out.set_asleep(worker.asleep);
  out.set_running(worker.running);
  out.set_running_seconds(to_seconds(worker.running_for));
  out.set_queued(worker.queued);
  out.set_busy_seconds(to_seconds(worker.busy_time));
  fill_part(*out.mutable_counters(), worker.counters);
}

void fill_part(v1::Heap::Percentiles& out, const PausePercentiles& pauses) {
  out.set_p50_seconds(to_seconds(pauses.p50));
  out.set_p90_seconds(to_seconds(pauses.p90));
  out.set_p99_seconds(to_seconds(pauses.p99));
  out.set_max_seconds(to_seconds(pauses.max));
}

void fill_part(v1::Collection& out, const CollectionRecord& record) {
  out.set_number(record.number);
  out.set_cause(on_wire<v1::Collection::Cause>(record.cause));
  out.set_age_seconds(to_seconds(std::chrono::steady_clock::now() - record.started));
  out.set_to_safepoint_seconds(to_seconds(record.to_safepoint));
  out.set_mark_seconds(to_seconds(record.mark));
  out.set_sweep_seconds(to_seconds(record.sweep));
  out.set_markers(record.markers);
  out.set_live_bytes(record.live_bytes);
  out.set_freed_bytes(record.freed_bytes);
  out.set_kind(on_wire<v1::Collection::Kind>(record.kind));
  out.set_is_fallback(record.is_fallback);
  out.set_ends_cycle(record.ends_cycle);
  out.set_is_idle(record.is_idle);
}

void fill_part(v1::Heap::Delays& out, const DelaySummary& delays) {
  out.set_count(delays.count);
  out.set_total_seconds(to_seconds(delays.total));
  fill_part(*out.mutable_percentiles(), delays.percentiles);
}

void fill_kinds(v1::Heap& out, const HeapSnapshot& heap) {
  fill_part(*out.mutable_full(), heap.full);
  fill_part(*out.mutable_young(), heap.young);
  fill_part(*out.mutable_incremental(), heap.incremental);
  fill_part(*out.mutable_cleanup(), heap.cleanup);
  out.set_incremental_cycles(heap.incremental_cycles);
  out.set_fallbacks(heap.fallbacks);
  out.set_idle_collections(heap.idle_collections);
  out.set_unbarriered_bytes(heap.unbarriered_bytes);
}

void fill_pauses(v1::Heap& out, const HeapSnapshot& heap) {
  out.set_total_pause_seconds(to_seconds(heap.total_pause));
  fill_part(*out.mutable_pause(), heap.pause);
  fill_part(*out.mutable_to_safepoint(), heap.to_safepoint);
  fill_part(*out.mutable_mark(), heap.mark);
  fill_part(*out.mutable_sweep(), heap.sweep);
  for (const PauseBucket& pauses : heap.pause_histogram) {
    v1::Heap::Bucket& bucket = *out.add_pause_histogram();
    bucket.set_up_to_seconds(to_seconds(pauses.up_to));
    bucket.set_count(pauses.count);
  }
  for (const CollectionRecord& record : heap.recent) fill_part(*out.add_recent(), record);
  out.set_stopping_seconds(to_seconds(heap.stopping_for));
  // These are printable already, but may be long.
  for (const std::string& thread : heap.not_stopped) {
    out.add_not_stopped(thread.size() > longest_text ? wire_text(thread) : thread);
  }
}

}  // namespace

std::string wire_text(std::string_view text) {
  const std::string_view kept = text.substr(0, longest_text);
  // Most text needs no escaping, and this is much of the time that a million tasks take.
  const bool plain = std::ranges::all_of(
      kept, [](char byte) { return byte >= ' ' && byte <= '~' && byte != '\\'; });
  std::string out = plain ? std::string(kept) : printable(kept);
  if (text.size() > longest_text) out += "...";
  return out;
}

void fill(v1::Site& out, const SourceSite& site) { fill_part(out, site); }

void fill(v1::Task& out, const TaskSnapshot& task) {
  out.set_id(task.id);
  out.set_parent(task.parent);
  out.set_scheduler(task.scheduler);
  if (!task.name.empty()) out.set_name(wire_text(task.name));
  out.set_kind(on_wire<v1::Task::Kind>(task.kind));
  out.set_state(on_wire<v1::Task::State>(task.state));
  if (task.worker) out.set_worker(*task.worker);
  out.set_cancel_requested(task.cancel_requested);
  if (!task.spawn_site.file.empty()) fill_part(*out.mutable_spawn_site(), task.spawn_site);
  out.set_cpu_seconds(to_seconds(task.cpu_time));
  out.set_cpu_share(task.cpu_share);
  out.set_running_seconds(to_seconds(task.running_for));
  if (task.state != TaskState::waiting) return;

  for (const WaitTarget& arm : at_most(most_arms, task.waits)) fill_part(*out.add_waits(), arm);
  out.set_arm_count(static_cast<std::uint32_t>(task.waits.size()));
  out.set_wait_sequence(task.wait_sequence);
  out.set_waited_seconds(to_seconds(task.waited));
  out.set_has_deadline(task.has_deadline);
  for (const std::uintptr_t address : task.stack) out.add_stack()->set_address(address);
  for (const SourceSite& site : task.await_chain) fill_part(*out.add_await_chain(), site);
}

void fill(v1::Scheduler& out, const SchedulerSnapshot& scheduler) {
  out.set_id(scheduler.id);
  for (const WorkerSnapshot& worker : scheduler.workers) fill_part(*out.add_workers(), worker);
  fill_part(*out.mutable_totals(), scheduler.totals);
  out.set_global_queued(scheduler.global_queued);
  out.set_running_tasks(scheduler.running_tasks);
  out.set_runnable_tasks(scheduler.runnable_tasks);
  out.set_waiting_tasks(scheduler.waiting_tasks);
  out.set_stalls(scheduler.stalls);
  out.set_age_seconds(to_seconds(scheduler.age));
  for (const DelayBucket& delays : scheduler.wake_delays) {
    v1::Heap::Bucket& bucket = *out.add_wake_delays();
    bucket.set_up_to_seconds(to_seconds(delays.up_to));
    bucket.set_count(delays.count);
  }
  out.set_total_wake_delay_seconds(to_seconds(scheduler.total_wake_delay));
}

void fill(v1::Metric& out, const Metric& metric) {
  out.set_name(wire_text(metric.name));
  out.set_help(wire_text(metric.help));
  out.set_kind(on_wire<v1::Metric::Kind>(metric.kind));
  for (const auto& [name, value] : metric.labels) {
    v1::Metric::Label& label = *out.add_labels();
    label.set_name(wire_text(name));
    label.set_value(wire_text(value));
  }
  out.set_value(metric.value);
}

void fill(v1::Heap& out, const HeapSnapshot& heap) {
  out.set_id(heap.id);
  out.set_live_objects(heap.live_objects);
  out.set_live_bytes(heap.live_bytes);
  out.set_allocated_bytes(heap.allocated_bytes);
  out.set_freed_bytes(heap.freed_bytes);
  out.set_committed_bytes(heap.committed_bytes);
  out.set_external_bytes(heap.external_bytes);
  out.set_limit_bytes(heap.limit_bytes);
  out.set_attached_threads(heap.attached_threads);
  out.set_collections(heap.collections);
  out.set_collections_by_growth(heap.collections_by_growth);
  out.set_collections_by_request(heap.collections_by_request);
  out.set_collections_by_limit(heap.collections_by_limit);
  out.set_collections_by_stress(heap.collections_by_stress);
  fill_pauses(out, heap);
  fill_kinds(out, heap);
  for (const TypeCensus& census : at_most(most_types, heap.census)) {
    v1::Heap::Type& type = *out.add_census();
    type.set_name(wire_text(census.type));
    type.set_objects(census.objects);
    type.set_bytes(census.bytes);
  }
}

void fill(v1::Trace::Event& out, const TraceEvent& event, std::uint64_t nanoseconds) {
  out.set_kind(on_wire<v1::Trace::Event::Kind>(event.kind));
  out.set_thread(event.thread);
  out.set_subject(event.subject);
  out.set_nanoseconds(nanoseconds);
}

}  // namespace weft::inspector::detail
