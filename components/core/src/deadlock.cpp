// Tasks are seen one at a time, so one look can show a cycle that never existed. A proof takes
// three. The first and the third find each task in the same wait, so all of them were parked for
// the whole of the second, and the blockers that it read held at one moment.

#include <weft/core/deadlock.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/introspection.hpp>

#include <algorithm>
#include <functional>

#include "wait_graph.hpp"

namespace weft {
namespace {

bool is_on_lock(const WaitTarget& arm) {
  return arm.kind == WaitKind::mutex || arm.kind == WaitKind::read_lock ||
         arm.kind == WaitKind::write_lock;
}

bool is_on_channel(const WaitTarget& arm) {
  return arm.kind == WaitKind::send || arm.kind == WaitKind::receive;
}

bool has_blockers(const WaitTarget& arm) { return !arm.blockers.empty(); }

bool waits_without_limit(const TaskSnapshot& task) {
  return task.state == TaskState::waiting && !task.has_deadline && !task.waits.empty();
}

const TaskSnapshot* find_task(const std::vector<TaskSnapshot>& sorted, TaskId id) {
  const auto found = std::ranges::lower_bound(sorted, id, {}, &TaskSnapshot::id);
  return found != sorted.end() && found->id == id ? &*found : nullptr;
}

/// Those of `earlier` that are still in the same wait, as they are now. Both are sorted by id.
std::vector<TaskSnapshot> look_again(const std::vector<TaskSnapshot>& earlier,
                                     bool stacks = false) {
  if (earlier.empty()) return {};
  TaskQuery query{.stacks = stacks};
  for (const TaskSnapshot& task : earlier) query.ids.push_back(task.id);
  std::vector<TaskSnapshot> now = snapshot_tasks(std::move(query));
  std::erase_if(now, [&](const TaskSnapshot& task) {
    const TaskSnapshot* before = find_task(earlier, task.id);
    return !before || !waits_without_limit(task) || task.wait_sequence != before->wait_sequence;
  });
  std::ranges::sort(now, {}, &TaskSnapshot::id);
  return now;
}

std::vector<Deadlock> prove(std::vector<TaskSnapshot> first) {
  detail::keep_stuck(first);
  std::vector<TaskSnapshot> second = look_again(first);
  detail::keep_stuck(second);
  const std::vector<TaskSnapshot> third = look_again(second);
  std::erase_if(second, [&](const TaskSnapshot& task) { return !find_task(third, task.id); });
  detail::keep_stuck(second);
  return detail::group_into_deadlocks(std::move(second));
}

void add_stacks(std::vector<Deadlock>& deadlocks) {
  std::vector<TaskSnapshot> members;
  for (const Deadlock& found : deadlocks) {
    members.insert(members.end(), found.cycle.begin(), found.cycle.end());
  }
  std::ranges::sort(members, {}, &TaskSnapshot::id);
  members = look_again(members, true);
  for (Deadlock& found : deadlocks) {
    for (TaskSnapshot& task : found.cycle) {
      if (const TaskSnapshot* with_stack = find_task(members, task.id)) {
        task.stack = with_stack->stack;
        task.await_chain = with_stack->await_chain;
      }
    }
  }
}

/// `living` is sorted.
bool is_suspect(const TaskSnapshot& task, const std::vector<TaskId>& living) {
  const auto has_ended = [&](TaskId id) { return !std::ranges::binary_search(living, id); };
  return std::ranges::all_of(task.waits, [&](const WaitTarget& arm) {
    return is_on_channel(arm) || (is_on_lock(arm) && std::ranges::any_of(arm.blockers, has_ended));
  });
}

std::string describe_wait(const WaitTarget& arm) {
  constexpr std::size_t most_named = 8;
  std::string text(to_string(arm.kind));
  if (!arm.name.empty()) text += ' ' + detail::in_quotes(arm.name);
  text += is_on_lock(arm) ? ", held by" : ", which needs";
  for (std::size_t index = 0; index < std::min(arm.blockers.size(), most_named); ++index) {
    text += (index == 0 ? " task " : ", ") + std::to_string(arm.blockers[index]);
  }
  if (arm.blockers.size() > most_named) {
    text += " and " + std::to_string(arm.blockers.size() - most_named) + " more";
  }
  return text;
}

}  // namespace

DeadlockReport find_deadlocks(const DeadlockQuery& query) {
  constexpr std::size_t chunk_size = 1024;
  DeadlockReport report;
  std::vector<TaskSnapshot> candidates;
  std::vector<TaskId> living;
  std::vector<TaskSnapshot> chunk;
  for (TaskCursor cursor; cursor.next(chunk, chunk_size); chunk.clear()) {
    for (TaskSnapshot& task : chunk) {
      if (query.suspect_after && task.state != TaskState::finished) living.push_back(task.id);
      if (!waits_without_limit(task)) continue;
      if (query.suspect_after && task.waited >= *query.suspect_after && is_suspect(task, {})) {
        report.suspected.push_back(task);
      }
      if (task.waited >= query.older_than && std::ranges::all_of(task.waits, has_blockers)) {
        candidates.push_back(std::move(task));
      }
    }
  }
  report.proven = prove(std::move(candidates));
  if (query.stacks) add_stacks(report.proven);

  std::ranges::sort(living);
  std::erase_if(report.suspected, [&](const auto& task) { return !is_suspect(task, living); });
  std::ranges::sort(report.suspected, std::greater{}, &TaskSnapshot::waited);
  return report;
}

std::string Deadlock::message() const {
  std::string text = "deadlock:";
  for (const TaskSnapshot& task : cycle) {
    const auto waited = std::chrono::duration_cast<std::chrono::milliseconds>(task.waited);
    text += "\n  " + detail::describe_task(task);
    for (const WaitTarget& arm : task.waits) {
      text += "\n    has waited " + std::to_string(waited.count()) + " ms on " + describe_wait(arm);
    }
  }
  if (!behind.empty()) {
    text += "\n  " + std::to_string(behind.size()) + " more stuck behind it, first " +
            detail::describe_task(behind.front());
  }
  return text;
}

}  // namespace weft
