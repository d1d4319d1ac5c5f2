// Deadlocks and hangs for Graphviz.

#include <algorithm>
#include <map>

#include "task_text.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

/// Graphviz reads entities in labels, so an ampersand needs escaping too.
std::string dot_label(std::string_view text) {
  std::string label;
  for (const char byte : text) label += byte == '&' ? "&amp;" : std::string{byte};
  return literal(label, true);
}

class WaitGraph {
 public:
  void add_deadlock(const v1::Deadlock& deadlock) {
    for (const v1::Task& task : deadlock.cycle()) add_task(task, "color=red, penwidth=2");
    add_tasks(deadlock.behind(), "color=gray40",
              fmt::format("behind deadlock {}", deadlock.number()));
  }

  void add_hang(const v1::Hang& hang) {
    const bool is_proven = hang.verdict() == v1::Hang::PROVEN;
    add_tasks(hang.tasks(), is_proven ? "color=red, penwidth=2" : "color=orange, penwidth=2",
              fmt::format("in hang {}", hang.number()));
    add_tasks(hang.behind(), "color=gray40", fmt::format("behind hang {}", hang.number()));
  }

  std::string finish() && {
    for (const auto& [id, task] : drawn_) {
      for (const v1::Wait& arm : task->waits()) add_arm(id, arm);
    }
    return std::move(dot_) + "}\n";
  }

 private:
  void add_task(const v1::Task& task, const char* look) {
    drawn_[task.id()] = &task;
    const v1::Site waits_at = waiting_site(task);
    const std::string site = show_site(waits_at.file().empty() ? task.spawn_site() : waits_at);
    dot_ += fmt::format("  t{} [label={}, {}];\n", task.id(),
                        dot_label(show_task(task) + '\n' + site), look);
  }

  void add_tasks(const Tasks& tasks, const char* look, const std::string& where) {
    // More than this is no picture, and Graphviz takes minutes over it.
    constexpr int most = 50;
    for (int index = 0; index < std::min(tasks.size(), most); ++index) add_task(tasks[index], look);
    if (tasks.size() <= most) return;
    dot_ += fmt::format("  more{} [label=\"{} more {}\", shape=plaintext];\n", ++notes_,
                        tasks.size() - most, where);
  }

  void add_arm(std::uint64_t id, const v1::Wait& arm) {
    const std::string object = dot_label(show_object(arm));
    for (const std::uint64_t ended : arm.ended_blockers()) {
      dot_ += fmt::format("  t{0} [label=\"task {0}\\nhas ended\", style=dashed];\n", ended);
      dot_ += fmt::format("  t{} -> t{} [label={}];\n", id, ended, object);
    }
    for (const std::uint64_t blocker : arm.blockers()) {
      if (drawn_.contains(blocker))
        dot_ += fmt::format("  t{} -> t{} [label={}];\n", id, blocker, object);
    }
    if (!arm.blockers().empty()) return;
    // Anybody might end this wait, so it points at whoever last did, or else at the object.
    const std::uint64_t last = arm.last_uses().empty() ? 0 : arm.last_uses(0).task();
    if (drawn_.contains(last)) {
      dot_ += fmt::format("  t{} -> t{} [label={}, style=dashed];\n", id, last, object);
    } else {
      dot_ += fmt::format("  o{1} [label={2}, shape=ellipse];\n  t{0} -> o{1};\n", id, arm.object(),
                          object);
    }
  }

  std::string dot_ = "digraph deadlocks {\n  node [shape=box];\n";
  std::map<std::uint64_t, const v1::Task*> drawn_;
  std::size_t notes_ = 0;
};

}  // namespace

std::string deadlocks_as_dot(const v1::DeadlockReport& report) {
  WaitGraph graph;
  for (const v1::Deadlock& deadlock : report.proven()) graph.add_deadlock(deadlock);
  for (const v1::Hang& hang : report.hangs()) {
    const bool is_alarming =
        hang.verdict() == v1::Hang::PROVEN || hang.verdict() == v1::Hang::LIKELY;
    if (is_alarming && hang.evidence() != v1::Hang::CYCLE) graph.add_hang(hang);
  }
  return std::move(graph).finish();
}

}  // namespace weft::inspect
