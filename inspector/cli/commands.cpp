#include "commands.hpp"

#include <unordered_map>

#include "dump_file.hpp"
#include "failure.hpp"
#include "live_source.hpp"
#include "output.hpp"
#include "prometheus.hpp"
#include "save_file.hpp"
#include "table.hpp"
#include "task_text.hpp"
#include "task_tree.hpp"
#include "text.hpp"
#include "top.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

void print_json(const google::protobuf::Message& message) { print(to_json(message) + '\n'); }

Page titled_page(Source& source, const Arguments& arguments, const std::string& summary = "") {
  const std::string title = show_title(source.process(), arguments.target.is_dump());
  Page page = page_for_output();
  page.add(summary.empty() ? title : title + "  " + summary, Style::heading);
  page.add_gap();
  return page;
}

void list_programs(const Arguments& arguments) {
  using enum Table::Fit;
  Table table({{"PID"}, {"PROGRAM", left}, {"UP"}, {"SOCKET", left}, {"NOTE", left}});
  std::string json;
  for (const LocalAgent& agent : find_agents()) {
    v1::Process process;
    process.set_pid(static_cast<std::uint32_t>(agent.pid));
    std::string problem;
    try {
      process = LiveSource(agent, arguments.target.timeout).process();
    } catch (const Failure& failure) {
      problem = is_stopped(agent.pid) ? "stopped" : failure.what();
    }
    process.clear_modules();
    json += fmt::format(R"({}{{"process":{},"socket":{},"problem":{}}})", json.empty() ? "" : ",",
                        to_json(process), literal(agent.socket_path), literal(problem));
    table.add({std::to_string(process.pid()), process.name(),
               problem.empty() ? show_seconds(process.uptime_seconds()) : "", agent.socket_path,
               process.tcp_address().empty() ? problem : "also on " + process.tcp_address()});
  }
  Page page = page_for_output();
  table.append_to(page);
  if (page.lines.empty()) page.add("No inspectable program is running.");
  arguments.json ? void(print("{\"programs\":[" + json + "]}\n")) : print_page(page);
}

/// One `TaskList`, converted a part at a time to bound the memory that it takes.
void print_tasks_as_json(Tasks tasks, const TaskFilter& filter) {
  constexpr int part_size = 1024;
  constexpr std::string_view opening = R"({"tasks":[)";
  constexpr std::string_view closing = "]}";
  std::string_view before = opening;
  v1::TaskList part;
  for (v1::Task& task : tasks) {
    const bool is_last = &task == &*tasks.rbegin();
    if (matches(filter, task)) *part.add_tasks() = std::move(task);
    if (part.tasks_size() < (is_last ? 1 : part_size)) continue;
    const std::string json = to_json(part);
    part.Clear();
    print(std::exchange(before, ","));
    if (!print(json.substr(opening.size(), json.size() - opening.size() - closing.size()))) return;
  }
  print(fmt::format("{}{}\n", before == opening ? opening : "", closing));
}

void show_cpu_time(Source& source, const Arguments& arguments) {
  const v1::Cpu cpu = source.stats().cpu();
  if (arguments.json) return print_json(cpu);
  Page page = titled_page(source, arguments);
  add_cpu(page, cpu);
  print_page(page);
}

void show_tasks(Source& source, const Arguments& arguments) {
  if (arguments.cpu_only) return show_cpu_time(source, arguments);
  Tasks tasks = source.tasks();
  if (arguments.json) return print_tasks_as_json(std::move(tasks), arguments.filter);
  Page page = titled_page(source, arguments, count_by_state(tasks));
  const v1::Cpu cpu = arguments.filter == TaskFilter() ? source.stats().cpu() : v1::Cpu();
  add_hot_tasks(page, cpu);
  page.add_gap();
  add_task_tree(page, tasks, arguments.filter, !arguments.no_fold);
  add_cpu_groups(page, cpu, false);
  print_page(page);
}

void show_one_task(Source& source, const Arguments& arguments) {
  Tasks tasks = source.tasks();
  std::unordered_map<std::uint64_t, v1::Task*> unvisited;
  for (v1::Task& task : tasks) unvisited[task.id()] = &task;
  v1::TaskList chain;
  for (std::uint64_t id = arguments.task; const auto found = unvisited.extract(id);) {
    id = found.mapped()->parent();
    *chain.add_tasks() = std::move(*found.mapped());
  }
  if (chain.tasks().empty()) {
    throw Failure(fmt::format("{} has no task {}; it may have ended",
                              show_process(source.process()), arguments.task));
  }
  const v1::TaskList detailed = source.stacks({arguments.task});
  if (!detailed.tasks().empty()) *chain.mutable_tasks(0) = detailed.tasks(0);
  if (const auto state = chain.tasks(0).state();
      state == v1::Task::RUNNING || state == v1::Task::RUNNABLE) {
    const v1::TaskList caught = source.running_stacks({arguments.task}, true);
    if (!caught.tasks().empty()) *chain.mutable_tasks(0) = caught.tasks(0);
  }
  if (arguments.json) return print_json(chain);
  Page page = titled_page(source, arguments);
  add_task_details(page, chain.tasks(), source.stats().cpu(), arguments.all_frames);
  print_page(page);
}

int show_deadlocks(Source& source, const Arguments& arguments) {
  const v1::DeadlockReport report = source.deadlocks(arguments.suspect_after);
  if (arguments.json) {
    print_json(report);
  } else if (arguments.dot) {
    print(deadlocks_as_dot(report));
  } else {
    Page page = titled_page(source, arguments);
    add_deadlocks(page, report);
    print_page(page);
  }
  return has_proof(report) ? exit_deadlock : 0;
}

int show_leaks(const Arguments& arguments) {
  LiveSource source(arguments.target);
  const v1::LeakReport report = source.leaks(arguments.max_pause);
  if (arguments.json) {
    print_json(report);
  } else {
    Page page = titled_page(source, arguments);
    add_leaks(page, report);
    print_page(page);
  }
  return report.leaks().empty() ? 0 : exit_deadlock;
}

void show_root_paths(const Arguments& arguments) {
  LiveSource source(arguments.target);
  const v1::RootPaths found = source.root_paths(arguments.why, arguments.most_paths);
  for (const v1::RootPaths::Answer& heap : found.heaps()) {
    if (!heap.error().empty() && found.heaps_size() == 1) throw Failure(safe(heap.error()));
  }
  if (arguments.json) return print_json(found);
  Page page = titled_page(source, arguments);
  add_root_paths(page, found, arguments.why);
  print_page(page);
}

void show_gc(Source& source, const Arguments& arguments) {
  const v1::Memory memory = source.memory(true);
  if (arguments.json) return print_json(memory);
  Page page = titled_page(source, arguments);
  add_memory(page, memory);
  print_page(page);
}

void show_stats(Source& source, const Arguments& arguments) {
  const v1::Stats stats = source.stats();
  if (arguments.json) return print_json(stats);
  if (arguments.prometheus) return void(print(to_prometheus(stats, source.memory(false))));
  Page page = titled_page(source, arguments);
  add_workers(page, stats, nullptr);
  add_hot_tasks(page, stats.cpu());
  add_wake_delays(page, stats, nullptr);
  add_metrics(page, stats, nullptr);
  print_page(page);
}

}  // namespace

int run_command(const Arguments& arguments) {
  const Command command = arguments.command;
  if (command == Command::list) return list_programs(arguments), 0;
  if (command == Command::leaks) return show_leaks(arguments);
  if (!arguments.output_file.empty()) return save_file(arguments), 0;
  if (!arguments.why.empty()) return show_root_paths(arguments), 0;

  const std::unique_ptr<Source> source = open_source(arguments.target);
  if (command == Command::deadlocks) return show_deadlocks(*source, arguments);
  if (command == Command::tasks) show_tasks(*source, arguments);
  if (command == Command::task) show_one_task(*source, arguments);
  if (command == Command::gc) show_gc(*source, arguments);
  if (command == Command::stats) show_stats(*source, arguments);
  if (command == Command::top) (arguments.json ? run_top_as_json : run_top)(*source, arguments);
  return 0;
}

}  // namespace weft::inspect
