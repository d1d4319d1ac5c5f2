#include "wait_graph.hpp"

#include <algorithm>
#include <limits>
#include <span>
#include <utility>

namespace weft::detail {
namespace {

/// An index into tasks that are sorted by id.
using Vertex = std::size_t;
using Edges = std::vector<std::vector<Vertex>>;
constexpr Vertex no_vertex = std::numeric_limits<Vertex>::max();

void for_each_blocker(const WaitTarget& arm, std::span<const TaskSnapshot> tasks, auto visit) {
  for (const TaskId id : arm.blockers) {
    const auto found = std::ranges::lower_bound(tasks, id, {}, &TaskSnapshot::id);
    if (found != tasks.end() && found->id == id) visit(static_cast<Vertex>(found - tasks.begin()));
  }
}

/// Appends what `start` reaches through vertices that `enter` accepts, depth first. With
/// `on_leaving` a vertex comes after those that it reaches, otherwise before.
void walk(const Edges& edges, Vertex start, bool on_leaving, auto enter, std::vector<Vertex>& out) {
  std::vector<std::pair<Vertex, std::size_t>> path;
  const auto step_to = [&](Vertex vertex) {
    if (!enter(vertex)) return;
    path.emplace_back(vertex, 0);
    if (!on_leaving) out.push_back(vertex);
  };
  step_to(start);
  while (!path.empty()) {
    auto& [vertex, next] = path.back();
    if (next < edges[vertex].size()) {
      step_to(edges[vertex][next++]);
    } else {
      if (on_leaving) out.push_back(vertex);
      path.pop_back();
    }
  }
}

/// The strongly connected components that hold a cycle, by Kosaraju's two passes.
Edges find_cycles(const Edges& waits_for, const Edges& awaited_by) {
  std::vector<Vertex> order;
  std::vector<bool> seen(waits_for.size());
  const auto see = [&](Vertex vertex) { return !seen[vertex] && (seen[vertex] = true); };
  for (Vertex start = 0; start < waits_for.size(); ++start)
    walk(waits_for, start, true, see, order);
  std::ranges::reverse(order);

  Edges cycles;
  std::vector<Vertex> component(waits_for.size(), no_vertex);
  seen.assign(seen.size(), false);
  for (const Vertex root : order) {
    std::vector<Vertex> members;
    walk(awaited_by, root, false, see, members);
    for (const Vertex member : members) component[member] = root;
    if (members.empty() || (members.size() == 1 && !std::ranges::count(waits_for[root], root))) {
      continue;
    }
    const auto take = [&](Vertex vertex) {
      return component[vertex] == root && std::exchange(component[vertex], no_vertex) == root;
    };
    walk(waits_for, std::ranges::min(members), false, take, cycles.emplace_back());
  }
  std::ranges::sort(cycles);
  return cycles;
}

}  // namespace

// Assumes that all are stuck, then frees each task that has an arm with no stuck blocker left.
void keep_stuck(std::vector<TaskSnapshot>& tasks) {
  struct Arm {
    Vertex owner;
    std::size_t stuck_blockers;
  };
  std::ranges::sort(tasks, {}, &TaskSnapshot::id);
  std::vector<Arm> arms;
  Edges arms_held_up_by(tasks.size());
  std::vector<Vertex> newly_free;
  for (Vertex owner = 0; owner < tasks.size(); ++owner) {
    for (const WaitTarget& target : tasks[owner].waits) {
      Arm arm{owner, 0};
      for_each_blocker(target, tasks, [&](Vertex blocker) {
        arms_held_up_by[blocker].push_back(arms.size());
        ++arm.stuck_blockers;
      });
      arms.push_back(arm);
      if (arm.stuck_blockers == 0) newly_free.push_back(owner);
    }
  }
  while (!newly_free.empty()) {
    const Vertex freed = newly_free.back();
    newly_free.pop_back();
    tasks[freed].id = 0;
    for (const std::size_t arm : std::exchange(arms_held_up_by[freed], {})) {
      if (--arms[arm].stuck_blockers == 0) newly_free.push_back(arms[arm].owner);
    }
  }
  std::erase_if(tasks, [](const TaskSnapshot& task) { return task.id == 0; });
}

std::vector<Deadlock> group_into_deadlocks(std::vector<TaskSnapshot> stuck) {
  Edges waits_for(stuck.size());
  Edges awaited_by(stuck.size());
  for (Vertex waiter = 0; waiter < stuck.size(); ++waiter) {
    for (const WaitTarget& arm : stuck[waiter].waits) {
      for_each_blocker(arm, stuck, [&](Vertex blocker) {
        waits_for[waiter].push_back(blocker);
        awaited_by[blocker].push_back(waiter);
      });
    }
  }

  std::vector<Deadlock> deadlocks;
  std::vector<std::size_t> deadlock_of(stuck.size(), no_vertex);
  std::vector<Vertex> placed;
  const auto place = [&](Vertex task, std::size_t deadlock, auto list) {
    deadlock_of[task] = deadlock;
    placed.push_back(task);
    (deadlocks[deadlock].*list).push_back(std::move(stuck[task]));
  };
  for (const std::vector<Vertex>& cycle : find_cycles(waits_for, awaited_by)) {
    deadlocks.emplace_back();
    for (const Vertex member : cycle) place(member, deadlocks.size() - 1, &Deadlock::cycle);
  }
  for (std::size_t next = 0; next < placed.size(); ++next) {
    const Vertex blocker = placed[next];
    for (const Vertex waiter : awaited_by[blocker]) {
      if (deadlock_of[waiter] == no_vertex) place(waiter, deadlock_of[blocker], &Deadlock::behind);
    }
  }
  return deadlocks;
}

}  // namespace weft::detail
