#include <weft/core/cpu_accounting.hpp>

#include <algorithm>

#include "table.hpp"
#include "task_text.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

std::string show_with_site(const v1::Task& task) {
  const std::string site = show_site(task.spawn_site());
  return show_task(task) + (site.empty() ? "" : " (" + site + ')');
}

std::string show_group_name(const v1::Cpu::Group& group) {
  return group.name().empty() ? "(unnamed)" : group.name();
}

/// The limit of the bucket that has the delay which `share` of all are within.
std::string show_percentile(const Buckets& buckets, std::uint64_t count, double share) {
  double so_far = 0;
  for (const auto& bucket : buckets) {
    so_far += static_cast<double>(bucket.count());
    if (so_far >= share * static_cast<double>(count)) return show_seconds(bucket.up_to_seconds());
  }
  return "?";
}

}  // namespace

void add_hot_tasks(Page& page, const v1::Cpu& cpu) {
  for (const v1::Task& task : cpu.busiest()) {
    if (!(task.cpu_share() >= 0.5)) break;
    page.add(fmt::format("Busy: {} uses {} of a CPU", show_with_site(task),
                         show_share(task.cpu_share())),
             Style::warning);
  }
}

void add_cpu_groups(Page& page, const v1::Cpu& cpu, bool whole) {
  constexpr int most_in_brief = 8;
  constexpr double least_in_brief = 0.1;
  using enum Table::Fit;
  Table table({{"CPU"}, {"NOW"}, {"OF ENDED"}, {"TASKS", shrink}, {"SPAWNED AT", shrink}});
  int shown = 0;
  for (const v1::Cpu::Group& group : cpu.groups()) {
    if (!whole && (shown == most_in_brief || group.cpu_seconds() < least_in_brief)) break;
    ++shown;
    table.add({show_seconds(group.cpu_seconds()), show_share(group.cpu_share()),
               show_seconds(group.ended_cpu_seconds()), show_group_name(group),
               show_site(group.spawn_site())});
  }
  if (shown == 0 && !whole) return;
  table.add({show_seconds(cpu.outside_tasks_seconds()), "", "", "(between tasks)", ""},
            Style::faint);
  page.add_gap();
  page.add("CPU time by name and spawn site, over " + show_seconds(cpu.sampled_seconds()),
           Style::heading);
  table.append_to(page, 2);
  if (shown < cpu.groups_size()) {
    page.add(fmt::format("  and {} smaller; `tasks --cpu` has them", cpu.groups_size() - shown),
             Style::faint);
  }
}

void add_cpu(Page& page, const v1::Cpu& cpu) {
  if (cpu.sampled_seconds() == 0)
    return page.add("The program's agent is too old to have CPU times.");
  using enum Table::Fit;
  Table table({{"CPU"}, {"NOW"}, {"ID"}, {"TASK", shrink}, {"SPAWNED AT", shrink}});
  for (const v1::Task& task : cpu.busiest()) {
    table.add({show_seconds(task.cpu_seconds()), show_share(task.cpu_share()),
               std::to_string(task.id()), task.name().empty() ? "(unnamed)" : task.name(),
               show_site(task.spawn_site())});
  }
  if (!cpu.busiest().empty()) page.add("The busiest tasks", Style::heading);
  table.append_to(page, 2);
  add_cpu_groups(page, cpu, true);
}

void add_task_times(Page& page, const v1::Task& task, const v1::Cpu& cpu) {
  if (cpu.sampled_seconds() == 0) return;
  std::string own = task.cpu_seconds() > 0
                        ? fmt::format("  has used {} of CPU time", show_seconds(task.cpu_seconds()))
                        : "  has used too little CPU time to be sampled";
  if (task.cpu_share() > 0)
    own += fmt::format(", and now {} of a CPU", show_share(task.cpu_share()));
  page.add(own);
  const std::string name = detail::without_numbers(task.name());
  for (const v1::Cpu::Group& group : cpu.groups()) {
    if (group.name() != name ||
        show_full_site(group.spawn_site()) != show_full_site(task.spawn_site())) {
      continue;
    }
    page.add(fmt::format("  all tasks {} from {} have used {}, those that have ended {}",
                         name.empty() ? "with no name" : '"' + name + '"',
                         show_site(group.spawn_site()), show_seconds(group.cpu_seconds()),
                         show_seconds(group.ended_cpu_seconds())));
  }
}

void add_wake_delays(Page& page, const v1::Stats& stats, const Baseline* baseline) {
  for (const v1::Scheduler& scheduler : stats.schedulers()) {
    Buckets buckets = scheduler.wake_delays();
    for (const v1::Scheduler& earlier :
         (baseline ? baseline->stats : v1::Stats::default_instance()).schedulers()) {
      if (earlier.id() != scheduler.id() || earlier.wake_delays_size() != buckets.size()) continue;
      for (int index = 0; index < buckets.size(); ++index) {
        buckets[index].set_count(buckets[index].count() - earlier.wake_delays(index).count());
      }
    }
    std::uint64_t count = 0;
    for (const auto& bucket : buckets) count += bucket.count();
    if (count == 0) continue;
    page.add_gap();
    page.add(
        fmt::format("Scheduler {}, from wake to run: half within {}, 99% within {}", scheduler.id(),
                    show_percentile(buckets, count, 0.5), show_percentile(buckets, count, 0.99)),
        Style::heading);
    add_histogram(page, "DELAY UP TO", buckets);
  }
}

}  // namespace weft::inspect
