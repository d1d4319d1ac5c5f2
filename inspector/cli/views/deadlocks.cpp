#include <algorithm>
#include <map>
#include <set>

#include "task_text.hpp"
#include "task_tree.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

constexpr std::size_t most_list_rows = 20;

/// Who is who in one deadlock.
struct Cast {
  explicit Cast(const v1::Deadlock& deadlock) {
    for (const v1::Task& task : deadlock.cycle()) members[task.id()] = &task;
    for (const Tasks* tasks : {&deadlock.cycle(), &deadlock.behind()}) {
      for (const v1::Task& task : *tasks) note_holders(task);
    }
  }

  void note_holders(const v1::Task& waiter) {
    for (const v1::Wait& arm : waiter.waits()) {
      if (!is_lock(arm)) continue;
      // The waiter's kind of lock says nothing of how the holder has it.
      std::string lock = show_object(arm);
      if (arm.kind() != v1::Wait::MUTEX) lock.replace(0, lock.find("lock"), "rw");
      for (const std::uint64_t holder : arm.blockers()) holds[holder].insert(lock);
    }
  }

  std::map<std::uint64_t, const v1::Task*> members;
  /// Only the locks that somebody waits for can be known.
  std::map<std::uint64_t, std::set<std::string>> holds;
};

std::string show_link(const v1::Wait& arm, const Cast& cast) {
  constexpr std::size_t most_named = 4;
  std::string names;
  std::size_t named = 0;
  for (const std::uint64_t blocker : arm.blockers()) {
    const auto member = cast.members.find(blocker);
    if (member == cast.members.end() || named == most_named) continue;
    names += (named++ == 0 ? "" : ", ") + show_task(*member->second);
  }
  if (named == 0) return show_wait(arm);
  if (arm.blocker_count() > named)
    names += " and " + show_count(arm.blocker_count() - named, "other");
  if (arm.kind() == v1::Wait::JOIN) return "the end of " + names;
  return show_object(arm) + (is_lock(arm) ? ", held by " : ", which needs ") + names;
}

void add_member(Page& page, const v1::Task& task, const Cast& cast) {
  const std::string spawned = show_site(task.spawn_site());
  page.add("  " + show_task(task) + (spawned.empty() ? "" : ", spawned at " + spawned),
           Style::heading);
  if (const auto held = cast.holds.find(task.id()); held != cast.holds.end()) {
    for (const std::string& lock : held->second) page.add("    holds " + lock);
  }
  std::string lead = fmt::format("    has waited {} for ", show_seconds(task.waited_seconds()));
  for (const v1::Wait& arm : task.waits()) {
    page.add(std::exchange(lead, "    or for ") + show_link(arm, cast));
  }
  const std::string site = show_full_site(waiting_site(task));
  if (!site.empty()) page.add("    at " + site);
}

void add_deadlock(Page& page, const v1::Deadlock& deadlock) {
  constexpr int most_members = 50;
  const auto members = static_cast<std::uint64_t>(deadlock.cycle_size());
  page.add_gap();
  page.add(fmt::format("Deadlock {} (proven): a cycle of {}", deadlock.number(),
                       show_count(members, "task")),
           Style::alarm);
  const Cast cast(deadlock);
  for (int index = 0; index < std::min(deadlock.cycle_size(), most_members); ++index) {
    add_member(page, deadlock.cycle(index), cast);
  }
  if (members > most_members) {
    page.add(fmt::format("  and {} more; --json has all", show_count(members - most_members)));
  }
  if (deadlock.behind().empty()) return;
  page.add_gap();
  page.add("  Stuck behind it: " + show_count(deadlock.behind().size(), "task"), Style::warning);
  add_task_list(page, deadlock.behind(), most_list_rows);
}

/// Graphviz reads entities in labels, so an ampersand needs escaping too.
std::string dot_label(std::string_view text) {
  std::string label;
  for (const char byte : text) label += byte == '&' ? "&amp;" : std::string{byte};
  return literal(label, true);
}

std::string dot_node(const v1::Task& task, const char* look) {
  const v1::Site waits_at = waiting_site(task);
  const std::string site = show_site(waits_at.file().empty() ? task.spawn_site() : waits_at);
  return fmt::format("  t{} [label={}, {}];\n", task.id(), dot_label(show_task(task) + '\n' + site),
                     look);
}

}  // namespace

void add_deadlocks(Page& page, const v1::DeadlockReport& report) {
  if (report.proven().empty()) page.add("No deadlock.");
  for (const v1::Deadlock& deadlock : report.proven()) add_deadlock(page, deadlock);
  if (report.suspected().empty()) return;
  page.add_gap();
  page.add(fmt::format("Suspected: {} on channels, or for a lock whose holder has ended",
                       show_count(report.suspected().size(), "long wait")),
           Style::warning);
  add_task_list(page, report.suspected(), most_list_rows);
}

std::string deadlocks_as_dot(const v1::DeadlockReport& report) {
  // More than this is no picture, and Graphviz takes minutes over it.
  constexpr int most_behind = 50;
  std::string dot = "digraph deadlocks {\n  node [shape=box];\n";
  std::map<std::uint64_t, const v1::Task*> drawn;
  for (const v1::Deadlock& deadlock : report.proven()) {
    for (const v1::Task& task : deadlock.cycle()) {
      drawn[task.id()] = &task;
      dot += dot_node(task, "color=red, penwidth=2");
    }
    for (int index = 0; index < std::min(deadlock.behind_size(), most_behind); ++index) {
      drawn[deadlock.behind(index).id()] = &deadlock.behind(index);
      dot += dot_node(deadlock.behind(index), "color=gray40");
    }
    if (deadlock.behind_size() > most_behind) {
      dot += fmt::format("  more{0} [label=\"{1} more behind deadlock {0}\", shape=plaintext];\n",
                         deadlock.number(), deadlock.behind_size() - most_behind);
    }
  }
  for (const auto& [id, task] : drawn) {
    for (const v1::Wait& arm : task->waits()) {
      for (const std::uint64_t blocker : arm.blockers()) {
        if (!drawn.contains(blocker)) continue;
        dot += fmt::format("  t{} -> t{} [label={}];\n", id, blocker, dot_label(show_object(arm)));
      }
    }
  }
  return dot + "}\n";
}

}  // namespace weft::inspect
