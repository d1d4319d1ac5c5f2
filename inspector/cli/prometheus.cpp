// Core renders the text, so this turns the messages back into what it needs of its structs.

#include "prometheus.hpp"

#include <weft/core/prometheus.hpp>

#include <cmath>

#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

Duration as_duration(double seconds) {
  return saturate(std::chrono::duration<double, std::nano>(std::round(seconds * 1e9)));
}

template <class Bucket>
std::vector<Bucket> as_buckets(const Buckets& buckets) {
  std::vector<Bucket> out;
  for (const auto& bucket : buckets)
    out.push_back({as_duration(bucket.up_to_seconds()), bucket.count()});
  return out;
}

SchedulerCounters as_struct(const v1::Counters& counters) {
  return {.spawned = counters.spawned(),
          .finished = counters.finished(),
          .cancelled = counters.cancelled(),
          .stolen = counters.stolen(),
          .runs = counters.runs(),
          .sleeps = counters.sleeps()};
}

SchedulerSnapshot as_struct(const v1::Scheduler& scheduler) {
  SchedulerSnapshot out{.id = scheduler.id(),
                        .totals = as_struct(scheduler.totals()),
                        .global_queued = scheduler.global_queued(),
                        .running_tasks = scheduler.running_tasks(),
                        .runnable_tasks = scheduler.runnable_tasks(),
                        .waiting_tasks = scheduler.waiting_tasks(),
                        .stalls = scheduler.stalls(),
                        .wake_delays = as_buckets<DelayBucket>(scheduler.wake_delays()),
                        .total_wake_delay = as_duration(scheduler.total_wake_delay_seconds())};
  for (const v1::Worker& worker : scheduler.workers()) {
    out.workers.push_back({.index = worker.index(),
                           .running = worker.running(),
                           .running_for = as_duration(worker.running_seconds()),
                           .queued = worker.queued(),
                           .counters = as_struct(worker.counters()),
                           .busy_time = as_duration(worker.busy_seconds())});
  }
  return out;
}

DelaySummary as_struct(const v1::Heap::Delays& delays) {
  return {.count = delays.count(), .total = as_duration(delays.total_seconds())};
}

HeapSnapshot as_struct(const v1::Heap& heap) {
  return {.id = heap.id(),
          .live_objects = heap.live_objects(),
          .live_bytes = heap.live_bytes(),
          .allocated_bytes = heap.allocated_bytes(),
          .committed_bytes = heap.committed_bytes(),
          .collections = heap.collections(),
          .total_pause = as_duration(heap.total_pause_seconds()),
          .pause_histogram = as_buckets<PauseBucket>(heap.pause_histogram()),
          .stopping_for = as_duration(heap.stopping_seconds()),
          .full = as_struct(heap.full()),
          .young = as_struct(heap.young()),
          .incremental = as_struct(heap.incremental())};
}

Metric as_struct(const v1::Metric& metric) {
  const bool counts = metric.kind() == v1::Metric::COUNTER;
  Metric out{.name = metric.name(),
             .help = safe(metric.help()),
             .kind = counts ? Metric::Kind::counter : Metric::Kind::gauge,
             .value = metric.value()};
  for (const auto& label : metric.labels())
    out.labels.emplace_back(label.name(), safe(label.value()));
  return out;
}

}  // namespace

std::string to_prometheus(const v1::Stats& stats, const v1::Memory& memory) {
  detail::ProcessFigures figures;
  for (const auto& scheduler : stats.schedulers())
    figures.schedulers.push_back(as_struct(scheduler));
  for (const v1::Task& task : stats.running()) {
    figures.running.push_back({.id = task.id(), .name = safe(task.name())});
  }
  for (const v1::Heap& heap : memory.heaps()) figures.heaps.push_back(as_struct(heap));
  for (const v1::Cpu::Group& group : stats.cpu().groups()) {
    figures.cpu_groups.push_back({safe(group.name()),
                                  {safe(group.spawn_site().file()), group.spawn_site().line()},
                                  as_duration(group.cpu_seconds())});
  }
  const auto add_gauge = [&](const char* name, const char* help, std::uint64_t value) {
    figures.metrics.push_back({.name = name, .help = help, .value = static_cast<double>(value)});
  };
  if (memory.has_jemalloc()) {
    add_gauge("weft_jemalloc_allocated_bytes", "Bytes in use.",
              memory.jemalloc().allocated_bytes());
    add_gauge("weft_jemalloc_resident_bytes", "Bytes resident.",
              memory.jemalloc().resident_bytes());
  }
  for (const v1::Metric& metric : stats.metrics()) figures.metrics.push_back(as_struct(metric));
  return detail::to_prometheus_text(figures);
}

}  // namespace weft::inspect
