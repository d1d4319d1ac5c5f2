#include "commands.hpp"

#include <unordered_map>

#include "dump_file.hpp"
#include "failure.hpp"
#include "live_source.hpp"
#include "output.hpp"
#include "prometheus.hpp"
#include "table.hpp"
#include "task_text.hpp"
#include "task_tree.hpp"
#include "text.hpp"
#include "top.hpp"
#include "trace_json.hpp"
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

void show_tasks(Source& source, const Arguments& arguments) {
  Tasks tasks = source.tasks();
  if (arguments.json) return print_tasks_as_json(std::move(tasks), arguments.filter);
  Page page = titled_page(source, arguments, count_by_state(tasks));
  add_task_tree(page, tasks, arguments.filter, !arguments.no_fold);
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
  if (arguments.json) return print_json(chain);
  Page page = titled_page(source, arguments);
  add_task_details(page, chain.tasks(), arguments.all_frames);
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
  return report.proven().empty() ? 0 : exit_deadlock;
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
  add_metrics(page, stats, nullptr);
  print_page(page);
}

void save_file(const Arguments& arguments) {
  const std::string& path = arguments.output_file;
  LiveSource source(arguments.target);
  OutputFile file(path);
  std::string json;
  std::string text;
  if (arguments.command == Command::dump) {
    if (file.is_terminal()) throw Failure("a dump is binary; send it to a file or a pipe");
    const std::uint64_t tasks = write_dump(source, file);
    json = fmt::format(R"("tasks":"{}")", tasks);
    text = show_count(tasks, "task");
  } else {
    const auto [events, dropped] =
        write_trace(source, arguments.trace_for, arguments.max_events, file);
    json = fmt::format(R"("events":"{}","dropped_events":"{}")", events, dropped);
    text = fmt::format("{}, {} dropped{}", show_count(events, "event"), show_count(dropped),
                       dropped > 0 ? " at the end; --max-events makes more room" : "");
  }
  file.commit();
  if (file.is_standard_output()) return;
  print(arguments.json ? fmt::format("{{\"file\":{},{}}}\n", literal(path), json)
                       : fmt::format("Wrote {}: {}\n", safe(path), text));
}

}  // namespace

int run_command(const Arguments& arguments) {
  const Command command = arguments.command;
  if (command == Command::list) return list_programs(arguments), 0;
  if (command == Command::dump || command == Command::trace) return save_file(arguments), 0;

  const Target& target = arguments.target;
  const std::unique_ptr<Source> source =
      target.is_dump() ? open_dump(target.dump_file) : std::make_unique<LiveSource>(target);
  if (command == Command::deadlocks) return show_deadlocks(*source, arguments);
  if (command == Command::tasks) show_tasks(*source, arguments);
  if (command == Command::task) show_one_task(*source, arguments);
  if (command == Command::gc) show_gc(*source, arguments);
  if (command == Command::stats) show_stats(*source, arguments);
  if (command == Command::top) (arguments.json ? run_top_as_json : run_top)(*source, arguments);
  return 0;
}

}  // namespace weft::inspect
