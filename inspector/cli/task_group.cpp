#include "task_group.hpp"

#include <weft/core/cpu_accounting.hpp>

#include <algorithm>

#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

using detail::without_numbers;

double seconds_in_state(const v1::Task& task) {
  return std::max(task.waited_seconds(), task.running_seconds());
}

std::string show_cpu(double seconds, double share) {
  if (!(seconds > 0)) return "";
  return show_seconds(seconds) + (share >= 0.01 ? fmt::format(" ({})", show_share(share)) : "");
}

bool is_same_wait(const v1::Wait& one, const v1::Wait& other) {
  return one.object() == other.object() && one.name() == other.name() &&
         std::ranges::equal(one.blockers(), other.blockers());
}

std::string show_sort_of_wait(const v1::Wait& arm) {
  v1::Wait general;
  general.set_kind(arm.kind());
  general.set_name(without_numbers(arm.name()));
  return show_object(general);
}

std::string show_waits(const v1::Task& task, std::string (*show_arm)(const v1::Wait&)) {
  constexpr int most_shown = 3;
  std::string text;
  for (int arm = 0; arm < std::min(task.waits_size(), most_shown); ++arm) {
    text += (arm == 0 ? "" : " | ") + show_arm(task.waits(arm));
  }
  if (task.arm_count() > most_shown)
    text += fmt::format(" | {} more", task.arm_count() - most_shown);
  const bool has_timer = std::ranges::count(task.waits(), v1::Wait::TIMER, &v1::Wait::kind) > 0;
  return task.has_deadline() && !has_timer ? text + " | deadline" : text;
}

}  // namespace

std::string likeness(const v1::Task& task) {
  std::string key = without_numbers(task.name()) + '\0' + task.spawn_site().file();
  key += {'\0', static_cast<char>(task.kind()), static_cast<char>(task.state()),
          static_cast<char>(task.has_deadline()), static_cast<char>(task.cancel_requested())};
  key += std::to_string(task.spawn_site().line());
  // A single late sample can give any task a large share, but not so much time.
  constexpr double least_seconds = 0.25;
  if (task.cpu_share() >= noteworthy_share && task.cpu_seconds() >= least_seconds) {
    key += '#' + std::to_string(task.id());
  }
  for (const v1::Wait& arm : task.waits()) {
    key += {'\0', static_cast<char>(arm.kind())};
    key += without_numbers(arm.name());
  }
  return key;
}

Table TaskGroup::table() {
  using enum Table::Fit;
  return Table({{"ID"},
                {"TASK", shrink},
                {"KIND", optional},
                {"STATE", left},
                {"FOR"},
                {"WAITING ON", shrink},
                {"SPAWNED AT", shrink},
                {"CPU", left}});
}

std::vector<std::string> TaskGroup::caption(std::string text) {
  return {"", std::move(text), "", "", "", "", "", ""};
}

void TaskGroup::add(const v1::Task& task) {
  if (count_++ == 0) oldest_ = &task;
  same_name_ = same_name_ && task.name() == oldest_->name();
  same_waits_ = same_waits_ && std::ranges::equal(task.waits(), oldest_->waits(), is_same_wait);
  if (seconds_in_state(task) > seconds_in_state(*oldest_)) oldest_ = &task;
  cpu_seconds_ += task.cpu_seconds();
  cpu_share_ += task.cpu_share();
}

std::vector<std::string> TaskGroup::cells(const std::string& indentation, bool nested) const {
  const v1::Task& task = *oldest_;
  // The count comes first, where a narrow terminal does not cut it off.
  std::string name = indentation + (count_ > 1 ? show_count(count_) + " x " : "");
  name += task.name().empty() ? "(unnamed)"
          : same_name_        ? task.name()
                              : without_numbers(task.name());
  if (nested) name += " (nested)";
  std::string state = show_enum(v1::Task::State_Name(task.state()));
  if (task.cancel_requested()) state += ", cancelled";
  const bool has_time = task.state() == v1::Task::WAITING || task.running_seconds() > 0;
  return {std::to_string(task.id()),
          std::move(name),
          show_enum(v1::Task::Kind_Name(task.kind())),
          std::move(state),
          has_time ? show_seconds(seconds_in_state(task)) : "",
          show_waits(task, same_waits_ ? show_wait : show_sort_of_wait),
          show_site(task.spawn_site()),
          show_cpu(cpu_seconds_, cpu_share_)};
}

}  // namespace weft::inspect
