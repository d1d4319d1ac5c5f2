#include "task_text.hpp"

#include <algorithm>
#include <array>
#include <ctime>

#include "text.hpp"

namespace weft::inspect {
namespace {

bool is_library_file(std::string_view file) {
  constexpr std::array folders{"/include/weft/",           "/include/c++/",
                               "components/core/src/",     "components/scheduler/src/",
                               "components/channels/src/", "components/timers/src/",
                               "components/reactor/src/",  "components/runtime/src/",
                               "components/gc/src/"};
  return std::ranges::any_of(folders, [&](const char* folder) { return file.contains(folder); });
}

}  // namespace

std::string show_process(const v1::Process& process) {
  return fmt::format("{} (pid {})", safe(process.name()), process.pid());
}

std::string show_title(const v1::Process& process, bool is_dump) {
  // Unlike `clamp`, this order turns a damaged dump's NaN into 0.
  const auto time = static_cast<std::time_t>(std::max(0.0, std::min(process.unix_time(), 1e11)));
  std::array<char, 64> when{};
  if (std::tm fields{}; is_dump && gmtime_r(&time, &fields)) {
    std::strftime(when.data(), when.size(), ", dumped %F %T UTC", &fields);
  }
  return show_process(process) + when.data();
}

std::string show_task(const v1::Task& task) {
  std::string text =
      fmt::format("{} {}", task.kind() == v1::Task::THREAD ? "thread" : "task", task.id());
  return task.name().empty() ? text : fmt::format("{} \"{}\"", text, safe(task.name()));
}

std::string show_full_site(const v1::Site& site) {
  return site.file().empty() ? "" : fmt::format("{}:{}", safe(site.file()), site.line());
}

std::string show_site(const v1::Site& site) {
  const std::string full = show_full_site(site);
  return full.substr(full.rfind('/') + 1);
}

bool is_lock(const v1::Wait& arm) {
  return arm.kind() == v1::Wait::MUTEX || arm.kind() == v1::Wait::READ_LOCK ||
         arm.kind() == v1::Wait::WRITE_LOCK;
}

std::string show_object(const v1::Wait& arm) {
  std::string kind = show_enum(v1::Wait::Kind_Name(arm.kind()));
  const bool name_is_a_phrase =
      arm.kind() == v1::Wait::IO || arm.kind() == v1::Wait::TIMER || arm.kind() == v1::Wait::OTHER;
  if (!arm.name().empty()) {
    return name_is_a_phrase ? safe(arm.name()) : fmt::format("{} \"{}\"", kind, safe(arm.name()));
  }
  const bool is_shared = !name_is_a_phrase && arm.kind() != v1::Wait::JOIN &&
                         arm.kind() != v1::Wait::SCOPE && arm.kind() != v1::Wait::PARK;
  return is_shared && arm.object() != 0 ? fmt::format("{} {:#x}", kind, arm.object()) : kind;
}

std::string show_wait(const v1::Wait& arm) {
  std::string text = show_object(arm);
  if (arm.blockers().empty()) return text;
  if (arm.kind() == v1::Wait::SCOPE) return text + " of " + show_count(arm.blocker_count(), "task");
  text += is_lock(arm) ? " held by #" : " #";
  text += std::to_string(arm.blockers(0));
  if (arm.blocker_count() > 1) text += " and " + show_count(arm.blocker_count() - 1) + " more";
  return text;
}

bool is_plumbing(const v1::Frame& frame) {
  if (!frame.site().file().empty()) return is_library_file(frame.site().file());
  constexpr std::array prefixes{"weft::", "std::", "boost::context::", "make_fcontext"};
  return std::ranges::any_of(
      prefixes, [&](const char* prefix) { return frame.function().starts_with(prefix); });
}

v1::Site waiting_site(const v1::Task& task) {
  const auto own = std::ranges::find_if_not(task.stack(), is_plumbing);
  if (own != task.stack().end()) return own->site();
  for (const v1::Site& site : task.await_chain()) {
    if (!is_library_file(site.file())) return site;
  }
  return {};
}

}  // namespace weft::inspect
