#include "prometheus.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

using Labels = std::vector<std::pair<std::string, std::string>>;

std::string valid_name(std::string name) {
  for (char& byte : name) {
    if (!std::isalnum(static_cast<unsigned char>(byte))) byte = '_';
  }
  return name.empty() || std::isdigit(name[0]) ? '_' + name : name;
}

std::string sample_value(double value) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "+Inf" : "-Inf";
  return fmt::format("{}", value);
}

Labels with(Labels labels, std::string name, std::string value) {
  labels.emplace_back(std::move(name), std::move(value));
  return labels;
}

/// The format wants the samples of a name together, and each set of labels once.
class Exposition {
 public:
  void add(const std::string& name, const char* type, std::string_view help, const Labels& labels,
           double value, const char* suffix = "") {
    Family& family = families_.try_emplace(valid_name(name), type, safe(help)).first->second;
    std::string series = suffix;
    const char* separator = "{";
    for (const auto& [label, text] : labels) {
      series +=
          fmt::format("{}{}={}", std::exchange(separator, ","), valid_name(label), literal(text));
    }
    if (!labels.empty()) series += '}';
    const auto [entry, is_new] = family.index_of.try_emplace(series, family.samples.size());
    if (is_new) family.samples.emplace_back(series, 0);
    family.samples[entry->second].second += value;
  }

  /// A counter if the name says so, else a gauge.
  void add(const std::string& name, std::string_view help, const Labels& labels, auto value) {
    add("weft_" + name, name.ends_with("_total") ? "counter" : "gauge", help, labels,
        static_cast<double>(value));
  }

  std::string text() const {
    std::string out;
    for (const auto& [name, family] : families_) {
      out += "# HELP " + name + ' ';
      for (const char byte : family.help) out.append(byte == '\\' ? 2 : 1, byte);
      out += fmt::format("\n# TYPE {} {}\n", name, family.type);
      for (const auto& [series, value] : family.samples) {
        out += fmt::format("{}{} {}\n", name, series, sample_value(value));
      }
    }
    return out;
  }

 private:
  struct Family {
    Family(const char* its_type, std::string its_help)
        : type(its_type), help(std::move(its_help)) {}

    const char* type;
    std::string help;
    std::vector<std::pair<std::string, double>> samples;
    std::map<std::string, std::size_t> index_of;
  };

  std::map<std::string, Family> families_;
};

void expose(Exposition& out, const v1::Stats& stats, const v1::Scheduler& scheduler) {
  const Labels its{{"scheduler", std::to_string(scheduler.id())}};
  for (const auto& [state, count] : {std::pair("running", scheduler.running_tasks()),
                                     std::pair("runnable", scheduler.runnable_tasks()),
                                     std::pair("waiting", scheduler.waiting_tasks())}) {
    out.add("tasks", "Unfinished tasks.", with(its, "state", state), count);
  }
  const v1::Counters& totals = scheduler.totals();
  out.add("tasks_spawned_total", "Tasks spawned.", its, totals.spawned());
  out.add("tasks_finished_total", "Tasks finished.", its, totals.finished());
  out.add("tasks_cancelled_total", "Requests to cancel a task.", its, totals.cancelled());
  out.add("shared_queue_tasks", "Tasks in the shared queues.", its, scheduler.global_queued());
  out.add("stalls_total", "Times that a worker was stuck in one task.", its, scheduler.stalls());
  out.add("workers", "Workers, temporary ones too.", its, scheduler.workers_size());
  for (const v1::Worker& worker : scheduler.workers()) {
    const Labels own = with(its, "worker", std::to_string(worker.index()));
    out.add("worker_queue_tasks", "Tasks in the worker's queue.", own, worker.queued());
    out.add("worker_runs_total", "Tasks started or resumed.", own, worker.counters().runs());
    out.add("worker_stolen_total", "Tasks taken from others.", own, worker.counters().stolen());
    out.add("worker_sleeps_total", "Times that it slept.", own, worker.counters().sleeps());
    // Named only while it hogs, or each passing task would start a series of its own.
    const auto task = std::ranges::find(stats.running(), worker.running(), &v1::Task::id);
    const bool hogs = task != stats.running().end() && worker.running_seconds() >= hogging_seconds;
    out.add("worker_running_seconds", "How long one task has kept the worker.",
            with(own, "task", hogs ? task->name() : ""), worker.running_seconds());
  }
}

void expose(Exposition& out, const v1::Heap& heap) {
  const Labels its{{"heap", std::to_string(heap.id())}};
  out.add("gc_live_bytes", "Bytes live after the last collection.", its, heap.live_bytes());
  out.add("gc_live_objects", "Objects live after the last collection.", its, heap.live_objects());
  out.add("gc_committed_bytes", "Memory that the heap holds.", its, heap.committed_bytes());
  out.add("gc_allocated_bytes_total", "Bytes allocated.", its, heap.allocated_bytes());
  out.add("gc_collections_total", "Collections.", its, heap.collections());
  out.add("gc_stopping_seconds", "How long a collection has waited for threads to stop.", its,
          heap.stopping_seconds());

  const auto add_pauses = [&](const char* suffix, const Labels& labels, double value) {
    out.add("weft_gc_pause_seconds", "histogram", "Pauses to collect.", labels, value, suffix);
  };
  double pauses = 0;
  for (const v1::Heap::Bucket& bucket : heap.pause_histogram()) {
    pauses += static_cast<double>(bucket.count());
    add_pauses("_bucket", with(its, "le", sample_value(bucket.up_to_seconds())), pauses);
  }
  add_pauses("_bucket", with(its, "le", "+Inf"), pauses);
  add_pauses("_sum", its, heap.total_pause_seconds());
  add_pauses("_count", its, pauses);
}

}  // namespace

std::string to_prometheus(const v1::Stats& stats, const v1::Memory& memory) {
  Exposition out;
  for (const v1::Scheduler& scheduler : stats.schedulers()) expose(out, stats, scheduler);
  for (const v1::Heap& heap : memory.heaps()) expose(out, heap);
  if (memory.has_jemalloc()) {
    out.add("jemalloc_allocated_bytes", "Bytes in use.", {}, memory.jemalloc().allocated_bytes());
    out.add("jemalloc_resident_bytes", "Bytes resident.", {}, memory.jemalloc().resident_bytes());
  }
  for (const v1::Metric& metric : stats.metrics()) {
    Labels labels;
    for (const auto& label : metric.labels()) labels.emplace_back(label.name(), label.value());
    out.add(metric.name(), metric.kind() == v1::Metric::COUNTER ? "counter" : "gauge",
            metric.help(), labels, metric.value());
  }
  return out.text();
}

}  // namespace weft::inspect
