#include "task_tree.hpp"

#include <algorithm>
#include <map>
#include <span>
#include <unordered_map>

#include "task_group.hpp"
#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

struct TreeNode {
  const v1::Task* task;
  TreeNode* parent = nullptr;
  std::vector<const TreeNode*> children{};
  bool matches = false;
  /// It matches, or a descendant does.
  bool shown = false;
};

using Siblings = std::vector<const TreeNode*>;

/// One line of the tree.
struct Branch {
  TaskGroup group;
  Siblings children;
  std::size_t depth = 0;
  bool matches = false;
  /// Some members descend from others.
  bool nested = false;
};

std::vector<TreeNode> link_nodes(const Tasks& tasks, const TaskFilter& filter) {
  std::vector<TreeNode> nodes;
  for (const v1::Task& task : tasks) nodes.push_back({&task});
  const auto id_of = [](const TreeNode& node) { return node.task->id(); };
  std::ranges::sort(nodes, {}, id_of);
  for (TreeNode& node : nodes) {
    const auto parent = std::ranges::lower_bound(nodes, node.task->parent(), {}, id_of);
    if (parent != nodes.end() && id_of(*parent) == node.task->parent()) node.parent = &*parent;
    node.matches = matches(filter, *node.task);
  }
  for (TreeNode& node : nodes) {
    if (!node.matches) continue;
    for (TreeNode* above = &node; above && !above->shown; above = above->parent)
      above->shown = true;
  }
  for (const TreeNode& node : nodes) {
    if (node.shown && node.parent) node.parent->children.push_back(&node);
  }
  return nodes;
}

std::string likeness_of(const TreeNode& node) {
  return likeness(*node.task) + (node.matches ? '+' : '-');
}

/// A child that is like its parent joins the parent's line, so recursion takes one line too.
std::vector<Branch> fold_siblings(const Siblings& siblings, std::size_t depth, bool fold) {
  std::vector<Branch> branches;
  std::unordered_map<std::string, std::size_t> index_of;
  Siblings members;
  for (const TreeNode* sibling : siblings) {
    const std::string key = fold ? likeness_of(*sibling) : "";
    const std::size_t index =
        fold ? index_of.try_emplace(key, branches.size()).first->second : branches.size();
    if (index == branches.size()) branches.push_back({{}, {}, depth, sibling->matches});
    Branch& branch = branches[index];
    for (members = {sibling}; !members.empty();) {
      const TreeNode& member = *members.back();
      members.pop_back();
      branch.group.add(*member.task);
      for (const TreeNode* child : member.children) {
        const bool alike = fold && likeness_of(*child) == key;
        branch.nested |= alike;
        (alike ? members : branch.children).push_back(child);
      }
    }
  }
  return branches;
}

std::string indentation(std::size_t depth) {
  constexpr std::size_t deepest = 12;
  const std::string spaces(2 * std::min(depth, deepest), ' ');
  return depth > deepest ? fmt::format("{}[{}] ", spaces, depth) : spaces;
}

void add_branches(Table& table, const Siblings& roots, std::size_t depth, bool fold) {
  std::vector<Branch> pending;
  const auto push = [&](const Siblings& siblings, std::size_t level) {
    std::vector<Branch> branches = fold_siblings(siblings, level, fold);
    std::move(branches.rbegin(), branches.rend(), std::back_inserter(pending));
  };
  push(roots, depth);
  while (!pending.empty()) {
    const Branch branch = std::move(pending.back());
    pending.pop_back();
    table.add(branch.group.cells(indentation(branch.depth), branch.nested),
              branch.matches ? Style::plain : Style::faint);
    push(branch.children, branch.depth + 1);
  }
}

}  // namespace

bool matches(const TaskFilter& filter, const v1::Task& task) {
  const bool in_state =
      filter.states.empty() ||
      std::ranges::count(filter.states, show_enum(v1::Task::State_Name(task.state()))) > 0;
  return in_state && task.name().contains(filter.name_part) &&
         std::chrono::duration<double>(task.waited_seconds()) >= filter.waited;
}

std::string count_by_state(const Tasks& tasks) {
  std::map<v1::Task::State, std::uint64_t> counts;
  std::uint64_t threads = 0;
  for (const v1::Task& task : tasks) {
    ++(task.kind() == v1::Task::THREAD ? threads : counts[task.state()]);
  }
  std::string text = show_count(static_cast<std::uint64_t>(tasks.size()) - threads, "task");
  const char* separator = ":";
  for (const auto& [state, count] : counts) {
    text += fmt::format("{} {} {}", std::exchange(separator, ","), show_count(count),
                        show_enum(v1::Task::State_Name(state)));
  }
  return threads == 0 ? text : text + "; " + show_count(threads, "thread");
}

void add_task_tree(Page& page, const Tasks& tasks, const TaskFilter& filter, bool fold) {
  const std::vector<TreeNode> nodes = link_nodes(tasks, filter);
  Siblings roots;
  Siblings orphans;
  for (const TreeNode& node : nodes) {
    if (node.shown && !node.parent) (node.task->parent() == 0 ? roots : orphans).push_back(&node);
  }
  if (roots.empty() && orphans.empty()) page.add("No task matches.");

  Table table = TaskGroup::table();
  add_branches(table, roots, 0, fold);
  if (!orphans.empty()) table.add(TaskGroup::caption("(parent has ended)"), Style::faint);
  add_branches(table, orphans, 1, fold);
  table.append_to(page);
}

void add_task_list(Page& page, const Tasks& tasks, std::size_t most_rows) {
  std::vector<TaskGroup> groups;
  std::unordered_map<std::string, std::size_t> index_of;
  for (const v1::Task& task : tasks) {
    const auto [entry, is_new] = index_of.try_emplace(likeness(task), groups.size());
    if (is_new) groups.emplace_back();
    groups[entry->second].add(task);
  }
  Table table = TaskGroup::table();
  for (const TaskGroup& group : std::span(groups).first(std::min(most_rows, groups.size()))) {
    table.add(group.cells("", false));
  }
  table.append_to(page, 2);
  if (groups.size() > most_rows) {
    page.add(fmt::format("  and {}; --json has all",
                         show_count(groups.size() - most_rows, "more line")));
  }
}

}  // namespace weft::inspect
