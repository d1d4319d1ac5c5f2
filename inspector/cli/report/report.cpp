#include "report/report.hpp"

#include <unordered_set>

#include "failure.hpp"
#include "live_source.hpp"
#include "output.hpp"
#include "report/report_data.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

/// Inside a script element, `</script` or `<!--` in a name would be taken for markup. In JSON a `<`
/// can only be part of a string, where an escape does as well.
void write_as_script_data(OutputFile& file, std::string_view json) {
  for (std::size_t end = 0; (end = json.find('<')) != json.npos; json.remove_prefix(end + 1)) {
    file.write(json.substr(0, end));
    file.write("\\u003c");
  }
  file.write(json);
}

/// Moves the stacks to `data`, and keeps only the first tasks; the tree has them all.
void slim_down(Tasks& tasks, ReportData& data,
               google::protobuf::RepeatedField<std::uint64_t>* left_out = nullptr) {
  constexpr int most_kept = 200;
  for (v1::Task& task : tasks) {
    data.add_stack(task);
    task.clear_stack();
    task.clear_await_chain();
  }
  for (; left_out && tasks.size() > most_kept; tasks.RemoveLast()) {
    left_out->Add(tasks.rbegin()->id());
  }
}

/// Agents and dumps from before there were hangs have only cycles and suspects.
void add_hangs_if_missing(v1::DeadlockReport& report) {
  if (!report.hangs().empty()) return;
  const auto add = [&](v1::Hang::Verdict verdict, const char* summary,
                       const Tasks& tasks) -> v1::Hang& {
    v1::Hang& hang = *report.add_hangs();
    hang.set_verdict(verdict);
    hang.set_summary(summary);
    *hang.mutable_tasks() = tasks;
    for (const v1::Task& task : tasks) {
      hang.set_waited_seconds(std::max(hang.waited_seconds(), task.waited_seconds()));
    }
    return hang;
  };
  for (const v1::Deadlock& found : report.proven()) {
    *add(v1::Hang::PROVEN, "a cycle of waits", found.cycle()).mutable_behind() = found.behind();
  }
  if (!report.suspected().empty()) {
    add(v1::Hang::UNCLEAR, "long waits that anybody might end", report.suspected());
  }
}

/// Puts the leaks first, in place of what was only guessed of the same tasks. Returns a sentence.
std::string add_leaked_tasks(v1::DeadlockReport& report, LiveSource& source, Duration max_pause) {
  v1::LeakReport found;
  try {
    found = source.leaks(max_pause);
  } catch (const Failure& failure) {
    return fmt::format("There was no scan for leaks: {}.", failure.what());
  }
  std::unordered_set<std::uint64_t> leaked;
  for (const v1::Hang& leak : found.leaks()) {
    for (const v1::Task& task : leak.tasks()) leaked.insert(task.id());
    leaked.insert(leak.more_tasks().begin(), leak.more_tasks().end());
  }
  const auto has_leaked = [&](std::uint64_t task) { return leaked.contains(task); };
  for (const v1::Hang& hang : report.hangs()) {
    if (hang.evidence() == v1::Hang::CYCLE ||
        !std::ranges::all_of(hang.tasks(), has_leaked, &v1::Task::id) ||
        !std::ranges::all_of(hang.more_tasks(), has_leaked)) {
      *found.add_leaks() = hang;
    }
  }
  report.mutable_hangs()->Swap(found.mutable_leaks());
  return fmt::format("The scan for leaks found {}, and stopped the program for {}.",
                     show_count(found.leaked_tasks(), "task"), show_seconds(found.pause_seconds()));
}

}  // namespace

std::uint64_t write_report(Source& source, const Arguments& arguments, OutputFile& file) {
  ReportData data;
  // A page without the profile is better than none, in the middle of an incident.
  std::string no_profile = "none was asked for";
  std::optional<v1::Profile> profile;
  if (const Duration length = arguments.profile_for.value_or(std::chrono::seconds(2));
      length > Duration::zero()) {
    try {
      profile = source.profile(v1::Profile::CPU, length);
      no_profile = profile ? "" : "the dump was made without --profile";
    } catch (const Failure& failure) {
      no_profile = failure.what();
    }
  }
  if (profile) data.add_profile(*profile);

  v1::Process process = source.process();
  process.clear_modules();
  const v1::Stats stats = source.stats();
  const v1::Memory memory = source.memory(true);
  const v1::Load load = source.load();
  v1::DeadlockReport waits = source.deadlocks(Arguments().suspect_after);
  StackSample sample;
  source.each_task_list([&](const v1::TaskList& part) {
    for (const v1::Task& task : part.tasks()) {
      data.add_task(task);
      sample.consider(task);
    }
  });

  add_hangs_if_missing(waits);
  const std::string leak_scan =
      arguments.with_leaks
          ? add_leaked_tasks(waits, dynamic_cast<LiveSource&>(source), arguments.max_pause)
          : "";
  waits.clear_proven();
  waits.clear_suspected();
  for (v1::Hang& hang : *waits.mutable_hangs()) {
    slim_down(*hang.mutable_tasks(), data, hang.mutable_more_tasks());
    slim_down(*hang.mutable_behind(), data, hang.mutable_more_behind());
    slim_down(*hang.mutable_others(), data);
  }
  const v1::TaskList stacks = sample.fetch(source);
  for (const v1::Task& task : stacks.tasks()) data.add_stack(task);

  file.write(report_opening);
  write_as_script_data(
      file, fmt::format(R"({{"process":{},"is_dump":{},"stats":{},"memory":{},"load":{},)"
                        R"("waits":{},"leak_scan":{},"no_profile":{},"profile_seconds":"{}",{}}})",
                        to_json(process), arguments.target.is_dump(), to_json(stats),
                        to_json(memory), to_json(load), to_json(waits), literal(leak_scan),
                        literal(no_profile), profile ? profile->seconds() : 0, data.json()));
  file.write(report_closing);
  return data.task_count();
}

}  // namespace weft::inspect
