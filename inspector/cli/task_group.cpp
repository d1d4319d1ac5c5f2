#include "task_group.hpp"

#include <algorithm>

#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

/// A word of hex digits counts as a number if it has a decimal one, so that UUIDs fold too.
std::string without_numbers(std::string_view text) {
  constexpr std::string_view decimal = "0123456789";
  constexpr std::string_view hex = "0123456789abcdefABCDEF";
  constexpr std::size_t escape_length = 4;
  const auto is_in_word = [](char byte) { return std::isalnum(static_cast<unsigned char>(byte)); };
  std::string out;
  while (!text.empty()) {
    const auto word_end = std::ranges::find_if_not(text, is_in_word);
    const std::size_t length = text.starts_with("\\x") ? escape_length : word_end - text.begin();
    const std::string_view word = text.substr(0, std::max<std::size_t>(length, 1));
    text.remove_prefix(word.size());
    if (word.starts_with('\\') || word.find_first_of(decimal) == word.npos) {
      out += word;
      continue;
    }
    const bool all_hex = word.find_first_not_of(hex) == word.npos;
    for (const char byte : word) {
      if (!all_hex && !decimal.contains(byte)) {
        out += byte;
      } else if (!out.ends_with('*')) {
        out += '*';
      }
    }
  }
  return out;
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
                {"SPAWNED AT", shrink}});
}

std::vector<std::string> TaskGroup::caption(std::string text) {
  return {"", std::move(text), "", "", "", "", ""};
}

void TaskGroup::add(const v1::Task& task) {
  if (count_++ == 0) oldest_ = &task;
  same_name_ = same_name_ && task.name() == oldest_->name();
  same_waits_ = same_waits_ && std::ranges::equal(task.waits(), oldest_->waits(), is_same_wait);
  if (task.waited_seconds() > oldest_->waited_seconds()) oldest_ = &task;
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
  return {std::to_string(task.id()),
          std::move(name),
          show_enum(v1::Task::Kind_Name(task.kind())),
          std::move(state),
          task.state() == v1::Task::WAITING ? show_seconds(task.waited_seconds()) : "",
          show_waits(task, same_waits_ ? show_wait : show_sort_of_wait),
          show_site(task.spawn_site())};
}

}  // namespace weft::inspect
