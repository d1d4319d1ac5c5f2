#include "profiler/time_messages.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "messages.hpp"

namespace weft::inspector::detail {
namespace {

static_assert(std::to_underlying(RootKind::scratch) + 1 == v1::RootPaths::Path::SCRATCH);

void fill_cpu(v1::Cpu& out, const CpuSnapshot& cpu) {
  out.set_sampled_seconds(to_seconds(cpu.sampled_for));
  out.set_outside_tasks_seconds(to_seconds(cpu.outside_tasks));
  for (const CpuGroup& group : cpu.groups) {
    v1::Cpu::Group& place = *out.add_groups();
    place.set_name(wire_text(group.name));
    if (!group.spawn_site.file.empty()) fill(*place.mutable_spawn_site(), group.spawn_site);
    place.set_cpu_seconds(to_seconds(group.cpu_time));
    place.set_ended_cpu_seconds(to_seconds(group.cpu_time_of_ended));
    place.set_cpu_share(group.cpu_share);
  }
}

void fill_path(v1::RootPaths::Path& out, const RootPath& path) {
  constexpr std::size_t steps_at_each_end = 32;
  out.set_root(static_cast<v1::RootPaths::Path::Root>(std::to_underlying(path.root) + 1));
  out.set_objects(path.objects);
  out.set_bytes(path.bytes);
  for (std::size_t index = 0; index < path.steps.size(); ++index) {
    if (index >= steps_at_each_end && index + steps_at_each_end < path.steps.size()) {
      out.set_omitted_steps(out.omitted_steps() + 1);
      continue;
    }
    v1::RootPaths::Step& step = *out.add_steps();
    step.set_type(wire_text(path.steps[index].type));
    step.set_objects(path.steps[index].objects);
    step.set_address(path.steps[index].address);
  }
}

}  // namespace

void add_running_and_cpu(v1::Stats& out, const std::vector<TaskId>& running) {
  const CpuSnapshot cpu = snapshot_cpu().value_or(CpuSnapshot());
  fill_cpu(*out.mutable_cpu(), cpu);
  TaskQuery query{.ids = running};
  query.ids.insert(query.ids.end(), cpu.busiest.begin(), cpu.busiest.end());
  if (query.ids.empty()) return;
  std::vector<TaskSnapshot> tasks = snapshot_tasks(query);
  std::ranges::sort(tasks, std::greater(), &TaskSnapshot::cpu_share);
  for (const TaskSnapshot& task : tasks) {
    if (std::ranges::count(running, task.id) > 0) fill(*out.add_running(), task);
    if (std::ranges::count(cpu.busiest, task.id) > 0) fill(*out.mutable_cpu()->add_busiest(), task);
  }
}

void fill(v1::Load& out, const std::vector<weft::detail::LoadPoint>& history) {
  struct Series {
    std::vector<std::uint32_t> busy;
    Duration so_far{};
  };
  std::map<std::pair<std::uint64_t, std::uint32_t>, Series> workers;
  for (const auto& worker : history.back().workers) {
    workers[{worker.scheduler, worker.index}].busy.resize(history.size());
  }
  for (std::size_t point = 0; point < history.size(); ++point) {
    out.add_ages_seconds(to_seconds(history.back().time - history[point].time));
    for (const auto& worker : history[point].workers) {
      const auto found = workers.find({worker.scheduler, worker.index});
      if (found == workers.end()) continue;
      const Duration busy =
          worker.busy_time - std::exchange(found->second.so_far, worker.busy_time);
      if (point == 0 || history[point].time <= history[point - 1].time) continue;
      const double share =
          to_seconds(busy) / to_seconds(history[point].time - history[point - 1].time);
      found->second.busy[point] =
          static_cast<std::uint32_t>(std::lround(1000 * std::clamp(share, 0.0, 1.0)));
    }
  }
  for (const auto& [which, series] : workers) {
    v1::Load::Worker& worker = *out.add_workers();
    worker.set_scheduler(which.first);
    worker.set_index(which.second);
    worker.mutable_busy()->Add(series.busy.begin(), series.busy.end());
  }
}

void fill(v1::RootPaths::Answer& out, const HeapPaths& found) {
  constexpr int most_matches = 500;
  out.set_heap(found.heap);
  out.set_error(found.error);
  out.set_pause_seconds(to_seconds(found.pause));
  for (const TypeCensus& match : found.matches) {
    if (out.matches_size() == most_matches) break;
    v1::Heap::Type& type = *out.add_matches();
    type.set_name(wire_text(match.type));
    type.set_objects(match.objects);
    type.set_bytes(match.bytes);
  }
  for (const RootPath& path : found.paths) fill_path(*out.add_paths(), path);
}

}  // namespace weft::inspector::detail
