#include <algorithm>
#include <cmath>
#include <map>

#include "table.hpp"
#include "task_text.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

/// The item whose `key` is `wanted`, or an empty one.
template <class Item>
const Item& find_by(const google::protobuf::RepeatedPtrField<Item>& items, auto key, auto wanted) {
  const auto found = std::ranges::find(items, wanted, key);
  return found == items.end() ? Item::default_instance() : *found;
}

/// Counters as totals, or as rates if there is a baseline.
struct CounterText {
  const v1::Counters& now;
  const v1::Counters& earlier;
  const Baseline* baseline;

  std::string operator()(std::uint64_t (v1::Counters::*counter)() const) const {
    if (!baseline) return show_count((now.*counter)());
    return baseline->rate(static_cast<double>((earlier.*counter)()),
                          static_cast<double>((now.*counter)()));
  }
};

std::string show_running(const v1::Stats& stats, const v1::Worker& worker) {
  if (worker.running() == 0) return "";
  const v1::Task& task = find_by(stats.running(), &v1::Task::id, worker.running());
  if (task.id() == 0) return fmt::format("task {}", worker.running());
  return fmt::format("{} ({})", show_task(task), show_site(task.spawn_site()));
}

/// The total and its share of the scheduler's life, or else the share since an earlier look.
std::string show_busy(const v1::Scheduler& scheduler, const v1::Worker& worker,
                      const v1::Scheduler& earlier, const v1::Worker& before) {
  const double elapsed = scheduler.age_seconds() - earlier.age_seconds();
  if (!(elapsed > 0)) return "";
  if (earlier.age_seconds() == 0) {
    return fmt::format("{} ({})", show_seconds(worker.busy_seconds()),
                       show_share(worker.busy_seconds() / elapsed));
  }
  if (!before.has_counters()) return "";
  return show_share(std::min((worker.busy_seconds() - before.busy_seconds()) / elapsed, 1.0));
}

void add_scheduler(Page& page, const v1::Stats& stats, const v1::Scheduler& scheduler,
                   const Baseline* baseline) {
  using v1::Counters;
  const v1::Scheduler& earlier = find_by((baseline ? baseline->stats : stats).schedulers(),
                                         &v1::Scheduler::id, scheduler.id());
  const CounterText total{scheduler.totals(), earlier.totals(), baseline};
  page.add(
      fmt::format("Scheduler {}: {} running, {} runnable, {} waiting", scheduler.id(),
                  show_count(scheduler.running_tasks()), show_count(scheduler.runnable_tasks()),
                  show_count(scheduler.waiting_tasks())),
      Style::heading);
  page.add(fmt::format("  spawned {}, finished {}, cancelled {}; shared queue {}; {}",
                       total(&Counters::spawned), total(&Counters::finished),
                       total(&Counters::cancelled), show_count(scheduler.global_queued()),
                       show_count(scheduler.stalls(), "stall")));

  using enum Table::Fit;
  Table table({{"WORKER"},
               {"STATE", left},
               {"BUSY"},
               {"QUEUED"},
               {"RUNS"},
               {"STOLEN"},
               {"SLEEPS"},
               {"RUNNING", shrink}});
  std::vector<std::string> hogs;
  for (const v1::Worker& worker : scheduler.workers()) {
    const v1::Worker& before = find_by(earlier.workers(), &v1::Worker::index, worker.index());
    // A spare worker that has just come back brings old counts with it.
    const CounterText own{worker.counters(), (before.has_counters() ? before : worker).counters(),
                          baseline};
    const char* state = worker.running() != 0 ? "busy" : worker.asleep() ? "asleep" : "idle";
    table.add({fmt::format("{}{}", worker.temporary() ? "temp " : "", worker.index()), state,
               show_busy(scheduler, worker, baseline ? earlier : v1::Scheduler::default_instance(),
                         before),
               show_count(worker.queued()), own(&Counters::runs), own(&Counters::stolen),
               own(&Counters::sleeps), show_running(stats, worker)});
    if (worker.running_seconds() >= hogging_seconds) {
      hogs.push_back(fmt::format("  Hogging worker {} for {}: {}", worker.index(),
                                 show_seconds(worker.running_seconds()),
                                 show_running(stats, worker)));
    }
  }
  for (const std::string& hog : hogs) page.add(hog, Style::alarm);
  table.append_to(page, 2);
}

/// The values of one figure, added up over workers and their groups.
std::map<std::string, std::pair<v1::Metric::Kind, double>> sum_over_workers(
    const v1::Stats& stats) {
  std::map<std::string, std::pair<v1::Metric::Kind, double>> sums;
  for (const v1::Metric& metric : stats.metrics()) {
    std::string name = metric.name().starts_with("weft_") ? metric.name().substr(5) : metric.name();
    for (const v1::Metric::Label& label : metric.labels()) {
      if (label.name() == "worker" || label.name() == "group") continue;
      name += fmt::format(" {}={}", label.name(), label.value());
    }
    sums.try_emplace(name, metric.kind(), 0).first->second.second += metric.value();
  }
  return sums;
}

}  // namespace

std::string Baseline::rate(double earlier, double now) const {
  return show_number(std::round(std::max(now - earlier, 0.0) / age_seconds)) + "/s";
}

void add_workers(Page& page, const v1::Stats& stats, const Baseline* baseline) {
  if (stats.schedulers().empty()) page.add("The program has no scheduler.");
  for (const v1::Scheduler& scheduler : stats.schedulers()) {
    if (&scheduler != &stats.schedulers(0)) page.add_gap();
    add_scheduler(page, stats, scheduler, baseline);
  }
}

void add_metrics(Page& page, const v1::Stats& stats, const Baseline* baseline) {
  auto earlier = sum_over_workers(baseline ? baseline->stats : stats);
  Table table({{"FIGURE", Table::Fit::shrink}, {"VALUE"}, {baseline ? "RATE" : ""}});
  for (const auto& [name, sum] : sum_over_workers(stats)) {
    const auto [kind, value] = sum;
    const bool has_rate = baseline && kind == v1::Metric::COUNTER;
    table.add(
        {name, show_number(value), has_rate ? baseline->rate(earlier[name].second, value) : ""});
  }
  if (!stats.metrics().empty()) page.add_gap();
  table.append_to(page);
}

}  // namespace weft::inspect
