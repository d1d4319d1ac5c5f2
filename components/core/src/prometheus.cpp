#include <weft/core/printable.hpp>
#include <weft/core/prometheus.hpp>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <map>

namespace weft::detail {
namespace {

using Labels = std::vector<std::pair<std::string, std::string>>;

std::string valid_metric_name(std::string name) {
  for (char& byte : name) {
    const auto code = static_cast<unsigned char>(byte);
    if (code > 127 || !std::isalnum(code)) byte = '_';
  }
  return name.empty() || (name[0] >= '0' && name[0] <= '9') ? '_' + name : name;
}

std::string sample_value(double value) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "+Inf" : "-Inf";
  const bool is_plain = value == 0 || (std::abs(value) >= 1e-4 && std::abs(value) < 1e16);
  std::array<char, 32> text{};
  return {text.data(),
          std::to_chars(text.data(), text.data() + text.size(), value,
                        is_plain ? std::chars_format::fixed : std::chars_format::scientific)
              .ptr};
}

double sample_number(Duration time) { return std::chrono::duration<double>(time).count(); }
double sample_number(auto count) { return static_cast<double>(count); }

Labels with_label(Labels labels, std::string name, std::string value) {
  labels.emplace_back(std::move(name), std::move(value));
  return labels;
}

/// The format wants the samples of a name together, and each set of labels once.
class Exposition {
 public:
  void add(const std::string& name, const char* type, std::string_view help, const Labels& labels,
           double value, const char* suffix = "") {
    Family& family = families_.try_emplace(valid_metric_name(name), type, help).first->second;
    std::string series = suffix;
    char separator = '{';
    for (const auto& [label, text] : labels) {
      series += std::exchange(separator, ',') + valid_metric_name(label) + "=\"";
      for (const char byte : text) {
        if (byte == '"' || byte == '\\') series += '\\';
        series += byte;
      }
      series += '"';
    }
    if (!labels.empty()) series += '}';
    const auto [entry, is_new] = family.index_of.try_emplace(series, family.samples.size());
    if (is_new) family.samples.emplace_back(series, 0);
    family.samples[entry->second].second += value;
  }

  /// A counter if the name says so, else a gauge.
  void add(const std::string& name, std::string_view help, const Labels& labels, auto value) {
    add("weft_" + name, name.ends_with("_total") ? "counter" : "gauge", help, labels,
        sample_number(value));
  }

  void add_histogram(const std::string& name, std::string_view help, const Labels& labels,
                     const auto& buckets, Duration sum) {
    double count = 0;
    const auto add_bucket = [&](double up_to) {
      add("weft_" + name, "histogram", help, with_label(labels, "le", sample_value(up_to)), count,
          "_bucket");
    };
    for (const auto& bucket : buckets) {
      count += sample_number(bucket.count);
      add_bucket(sample_number(bucket.up_to));
    }
    add_bucket(HUGE_VAL);
    add("weft_" + name, "histogram", help, labels, sample_number(sum), "_sum");
    add("weft_" + name, "histogram", help, labels, count, "_count");
  }

  std::string text() const {
    std::string out;
    for (const auto& [name, family] : families_) {
      out.append("# HELP ").append(name) += ' ';
      for (const char byte : family.help) out.append(byte == '\\' ? 2 : 1, byte);
      out.append("\n# TYPE ").append(name).append(" ").append(family.type) += '\n';
      for (const auto& [series, value] : family.samples) {
        out.append(name).append(series).append(" ").append(sample_value(value)) += '\n';
      }
    }
    return out;
  }

 private:
  struct Family {
    Family(const char* its_type, std::string_view its_help) : type(its_type), help(its_help) {}

    const char* type;
    std::string help;
    std::vector<std::pair<std::string, double>> samples;
    std::map<std::string, std::size_t> index_of;
  };

  std::map<std::string, Family> families_;
};

void expose(Exposition& out, const SchedulerSnapshot& scheduler,
            const std::vector<TaskSnapshot>& running) {
  const Labels its{{"scheduler", std::to_string(scheduler.id)}};
  for (const auto& [state, count] : {std::pair("running", scheduler.running_tasks),
                                     std::pair("runnable", scheduler.runnable_tasks),
                                     std::pair("waiting", scheduler.waiting_tasks)}) {
    out.add("tasks", "Unfinished tasks.", with_label(its, "state", state), count);
  }
  out.add("tasks_spawned_total", "Tasks spawned.", its, scheduler.totals.spawned);
  out.add("tasks_finished_total", "Tasks finished.", its, scheduler.totals.finished);
  out.add("tasks_cancelled_total", "Requests to cancel a task.", its, scheduler.totals.cancelled);
  out.add("shared_queue_tasks", "Tasks in the shared queues.", its, scheduler.global_queued);
  out.add("stalls_total", "Times that a worker was stuck in one task.", its, scheduler.stalls);
  out.add("workers", "Workers, temporary ones too.", its, scheduler.workers.size());
  const bool has_times = !scheduler.wake_delays.empty();  // An old dump has none.
  if (has_times) {
    out.add_histogram("wake_delay_seconds", "From the wake of a task to its run, by sampling.", its,
                      scheduler.wake_delays, scheduler.total_wake_delay);
  }
  for (const WorkerSnapshot& worker : scheduler.workers) {
    const Labels own = with_label(its, "worker", std::to_string(worker.index));
    out.add("worker_queue_tasks", "Tasks in the worker's queue.", own, worker.queued);
    out.add("worker_runs_total", "Tasks started or resumed.", own, worker.counters.runs);
    out.add("worker_stolen_total", "Tasks taken from others.", own, worker.counters.stolen);
    out.add("worker_sleeps_total", "Times that it slept.", own, worker.counters.sleeps);
    if (has_times) {
      out.add("worker_busy_seconds_total", "Time for which it had tasks.", own, worker.busy_time);
    }
    // Named only while it hogs, or each passing task would start a series of its own.
    const auto task = std::ranges::find(running, worker.running, &TaskSnapshot::id);
    const bool hogs = task != running.end() && worker.running_for >= hogging_time;
    out.add("worker_running_seconds", "How long one task has kept the worker.",
            with_label(own, "task", hogs ? task->name : ""), worker.running_for);
  }
}

void expose(Exposition& out, const HeapSnapshot& heap) {
  const Labels its{{"heap", std::to_string(heap.id)}};
  out.add("gc_live_bytes", "Bytes live after the last collection.", its, heap.live_bytes);
  out.add("gc_live_objects", "Objects live after the last collection.", its, heap.live_objects);
  out.add("gc_committed_bytes", "Memory that the heap holds.", its, heap.committed_bytes);
  out.add("gc_allocated_bytes_total", "Bytes allocated.", its, heap.allocated_bytes);
  out.add("gc_collections_total", "Collections.", its, heap.collections);
  out.add("gc_stopping_seconds", "How long a collection has waited for threads to stop.", its,
          heap.stopping_for);
  out.add_histogram("gc_pause_seconds", "Pauses to collect.", its, heap.pause_histogram,
                    heap.total_pause);
  if (heap.full.count + heap.young.count + heap.incremental.count != heap.collections) return;
  for (const auto& [kind, pauses] :
       {std::pair("young", heap.young), std::pair("incremental", heap.incremental),
        std::pair("full", heap.full)}) {
    const Labels own = with_label(its, "kind", kind);
    out.add("gc_kind_collections_total", "Collections of one kind.", own, pauses.count);
    out.add("gc_kind_pause_seconds_total", "Pauses for collections of one kind.", own,
            pauses.total);
  }
}

void make_printable(std::string& text) {
  text = printable(std::string_view(text).substr(0, 1024)) + (text.size() > 1024 ? "..." : "");
}

}  // namespace

std::string to_prometheus_text(const ProcessFigures& figures) {
  Exposition out;
  for (const SchedulerSnapshot& scheduler : figures.schedulers) {
    expose(out, scheduler, figures.running);
  }
  for (const HeapSnapshot& heap : figures.heaps) expose(out, heap);
  for (const CpuGroup& group : figures.cpu_groups) {
    const SourceSite& site = group.spawn_site;
    out.add("task_cpu_seconds_total", "CPU time by name and spawn site, by sampling.",
            {{"task", group.name}, {"site", site.file + ':' + std::to_string(site.line)}},
            group.cpu_time);
  }
  for (const Metric& metric : figures.metrics) {
    out.add(metric.name, metric.kind == Metric::Kind::counter ? "counter" : "gauge", metric.help,
            metric.labels, metric.value);
  }
  return out.text();
}

}  // namespace weft::detail

std::string weft::prometheus_text() {
  using detail::make_printable;
  detail::ProcessFigures figures{.schedulers = snapshot_schedulers(),
                                 .heaps = snapshot_heaps(),
                                 .cpu_groups = snapshot_cpu().value_or(CpuSnapshot()).groups,
                                 .metrics = snapshot_metrics()};
  TaskQuery hogs;
  for (const SchedulerSnapshot& scheduler : figures.schedulers) {
    for (const WorkerSnapshot& worker : scheduler.workers) {
      if (worker.running_for >= detail::hogging_time) hogs.ids.push_back(worker.running);
    }
  }
  if (!hogs.ids.empty()) figures.running = snapshot_tasks(hogs);
  for (TaskSnapshot& task : figures.running) make_printable(task.name);
  for (CpuGroup& group : figures.cpu_groups) {
    make_printable(group.name);
    make_printable(group.spawn_site.file);
  }
  for (Metric& metric : figures.metrics) {
    make_printable(metric.name);
    make_printable(metric.help);
    for (auto& [label, text] : metric.labels) {
      make_printable(label);
      make_printable(text);
    }
  }
  return detail::to_prometheus_text(figures);
}
