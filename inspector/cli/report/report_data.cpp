#include "report/report_data.hpp"

#include <weft/core/cpu_accounting.hpp>

#include <cmath>

#include "profile_frames.hpp"
#include "task_group.hpp"
#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

void append_item(std::string& items, std::string_view item) {
  items.append(items.empty() ? "" : ",").append(item);
}

/// JSON has no NaN, which a damaged dump may.
std::string json_number(double value) {
  return fmt::format("{:.6g}", std::isfinite(value) ? value : 0);
}

std::string show_arms(const v1::Task& task) {
  std::string text;
  for (const v1::Wait& arm : task.waits()) text += (text.empty() ? "" : " | ") + show_wait(arm);
  const bool has_timer = std::ranges::count(task.waits(), v1::Wait::TIMER, &v1::Wait::kind) > 0;
  return task.has_deadline() && !has_timer ? text + " | deadline" : text;
}

}  // namespace

std::size_t ReportData::Pool::place_of(const std::string& json) {
  const auto [entry, is_new] = places.try_emplace(json, places.size());
  if (is_new) append_item(items, json);
  return entry->second;
}

std::size_t ReportData::text(std::string_view text) { return texts_.place_of(literal(text)); }

void ReportData::add_task(const v1::Task& task) {
  ++task_count_;
  if (!task.waits().empty()) ++waits_[StackSample::sort_of(task)].tasks;
  const std::size_t like =
      likenesses_.try_emplace(likeness(task), likenesses_.size()).first->second;
  append_item(tasks_,
              fmt::format("[{},{},{},{},{},{},{},{},{},{},{},{}]", task.id(), task.parent(),
                          text(task.name()), text(detail::without_numbers(task.name())), like,
                          text(show_enum(v1::Task::Kind_Name(task.kind()))),
                          text(show_enum(v1::Task::State_Name(task.state()))),
                          text(show_arms(task)), text(show_full_site(task.spawn_site())),
                          json_number(std::max(task.waited_seconds(), task.running_seconds())),
                          json_number(task.cpu_seconds()), json_number(task.cpu_share())));
}

void ReportData::append_frame(std::string& stack, const v1::Frame& frame) {
  const std::size_t place =
      frames_.place_of(fmt::format("[{},{},{}]", text(short_function(frame)),
                                   text(show_full_site(frame.site())), is_plumbing(frame)));
  append_item(stack, std::to_string(place));
}

void ReportData::append_awaits(std::string& stack,
                               const google::protobuf::RepeatedPtrField<v1::Site>& sites) {
  for (const v1::Site& site : sites) append_frame(stack, frame_of_await(site));
}

std::size_t ReportData::flame_root(const std::string& task_name, const v1::Site& spawn_site) {
  if (!task_name.empty()) return text(detail::without_numbers(task_name));
  return text(spawn_site.file().empty() ? "(unnamed)" : "(unnamed) " + show_site(spawn_site));
}

void ReportData::add_stack(const v1::Task& task) {
  if (stacks_.contains(task.id())) return;
  std::string stack;
  for (const v1::Frame& frame : task.stack()) append_frame(stack, frame);
  append_awaits(stack, task.await_chain());
  if (stack.empty()) return;
  stacks_[task.id()] = stack;
  if (task.waits().empty()) return;
  waits_[StackSample::sort_of(task)].stacks.push_back(
      fmt::format("{},[{}]", flame_root(task.name(), task.spawn_site()), stack));
}

void ReportData::add_profile(const v1::Profile& profile) {
  const ProfileFrames frames(profile);
  std::unordered_map<std::uint64_t, std::string> known;
  for (const v1::Profile::Sample& sample : profile.samples()) {
    std::string stack;
    for (const std::uint64_t address : sample.stack()) {
      const auto [entry, is_new] = known.try_emplace(address);
      if (is_new) {
        for (const v1::Frame* frame : frames.at(address)) append_frame(entry->second, *frame);
      }
      if (!entry->second.empty()) append_item(stack, entry->second);
    }
    const std::size_t root =
        sample.thread().empty()
            ? flame_root(sample.task_name(), sample.spawn_site())
            : text(fmt::format("(thread {})", detail::without_numbers(sample.thread())));
    cpu_samples_[fmt::format("{},[{}]", root, stack)] += sample.amount();
  }
}

std::string ReportData::json() const {
  std::string stacks;
  for (const auto& [task, stack] : stacks_)
    append_item(stacks, fmt::format("[{},[{}]]", task, stack));
  std::string cpu;
  for (const auto& [stack, nanoseconds] : cpu_samples_) {
    append_item(cpu,
                fmt::format("[{},{}]", json_number(static_cast<double>(nanoseconds) / 1e9), stack));
  }
  // A stack stands for its share of the tasks of its sort.
  std::string waiting;
  for (const auto& [sort, seen] : waits_) {
    for (const std::string& stack : seen.stacks) {
      const double tasks =
          static_cast<double>(seen.tasks) / static_cast<double>(seen.stacks.size());
      append_item(waiting, fmt::format("[{},{}]", json_number(std::max(tasks, 1.0)), stack));
    }
  }
  return fmt::format(
      R"("texts":[{}],"frames":[{}],"tasks":[{}],"stacks":[{}],"cpu_samples":[{}],"wait_samples":[{}])",
      texts_.items, frames_.items, tasks_, stacks, cpu, waiting);
}

}  // namespace weft::inspect
