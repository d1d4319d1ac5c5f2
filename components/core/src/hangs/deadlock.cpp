// Tasks are seen one at a time, so one look can show a cycle that never existed. A proof takes
// three. The first and the third find each task in the same wait, so all of them were parked for
// the whole of the second, and the blockers that it read held at one moment.
//
// Only its holder can unlock a lock. So one that is still held by a task that had ended before the
// second look is held for ever.

#include <weft/core/deadlock.hpp>

#include <iterator>

#include "grouping.hpp"
#include "looks.hpp"
#include "presentation.hpp"
#include "standstill.hpp"
#include "wait_graph.hpp"

namespace weft::detail {
namespace {

bool has_blockers(const WaitTarget& arm) { return !arm.blockers.empty(); }

/// Those of `first` that are stuck, given that the `ended` tasks never go on. Sorted.
std::vector<TaskSnapshot> prove_stuck(std::vector<TaskSnapshot> first,
                                      const std::vector<TaskId>& ended) {
  const auto narrow = [&](std::vector<TaskSnapshot>& tasks) {
    for (const TaskId id : ended) tasks.push_back({.id = id, .waits = {{.blockers = {id}}}});
    keep_stuck(tasks);
    std::erase_if(tasks, [](const TaskSnapshot& task) { return task.state != TaskState::waiting; });
  };
  narrow(first);
  std::vector<TaskSnapshot> second = look_again(first);
  narrow(second);
  const std::vector<TaskSnapshot> third = look_again(second);
  std::erase_if(second, [&](const TaskSnapshot& task) { return !find_task(third, task.id); });
  narrow(second);
  return second;
}

std::vector<Deadlock> cycles_among(std::vector<TaskSnapshot> stuck) {
  keep_stuck(stuck);
  return group_into_deadlocks(std::move(stuck));
}

void add_cycle_stacks(std::vector<Deadlock>& deadlocks) {
  std::vector<TaskSnapshot*> members;
  for (Deadlock& found : deadlocks) {
    for (TaskSnapshot& task : found.cycle) members.push_back(&task);
  }
  add_stacks(members);
}

bool is_suspect(const TaskSnapshot& task, const Survey& survey) {
  const auto has_ended = [&](TaskId id) { return !survey.is_living(id); };
  return std::ranges::all_of(task.waits, [&](const WaitTarget& arm) {
    return arm.kind == WaitKind::send || arm.kind == WaitKind::receive ||
           (is_on_lock(arm) && std::ranges::any_of(arm.blockers, has_ended));
  });
}

/// Takes the waits out of `survey`.
std::vector<Hang> find_hangs(const DeadlockQuery& query, Survey& survey,
                             const std::vector<Deadlock>& cycles, std::vector<TaskSnapshot> stuck) {
  const auto is_old = [&](const TaskSnapshot& task) { return task.waited >= query.older_than; };
  const bool stands_still =
      std::ranges::all_of(survey.waits, is_old) && is_at_standstill(survey.waits);
  std::vector<TaskSnapshot> rest = std::move(survey.waits);
  std::erase_if(rest, [&](const TaskSnapshot& task) {
    const bool is_long = query.suspect_after && task.waited >= *query.suspect_after;
    return find_task(stuck, task.id) || !(is_long || stands_still);
  });

  std::vector<Hang> hangs;
  std::vector<TaskId> placed;
  for (const Deadlock& found : cycles) {
    hangs.push_back({.evidence = Hang::Evidence::cycle,
                     .cause = Hang::Evidence::cycle,
                     .waited = std::ranges::max(found.cycle, {}, &TaskSnapshot::waited).waited,
                     .tasks = found.cycle,
                     .behind = found.behind});
    for (const TaskSnapshot& task : found.cycle) placed.push_back(task.id);
    for (const TaskSnapshot& task : found.behind) placed.push_back(task.id);
  }
  std::ranges::sort(placed);
  std::erase_if(stuck,
                [&](const auto& task) { return std::ranges::binary_search(placed, task.id); });
  // Each sort is grouped apart, so that a proof covers every task of its group.
  for (Hang& hang : group_waits(std::move(stuck), survey)) {
    hang.evidence = hang.cause = Hang::Evidence::ended_holder;
    hangs.push_back(std::move(hang));
  }
  for (Hang& hang : group_waits(std::move(rest), survey, hangs)) {
    if (stands_still) hang.evidence = Hang::Evidence::standstill;
    hangs.push_back(std::move(hang));
  }
  present(hangs, survey, query.stacks);
  return hangs;
}

}  // namespace
}  // namespace weft::detail

namespace weft {

DeadlockReport find_deadlocks(const DeadlockQuery& query) {
  detail::Survey survey;
  DeadlockReport report;
  std::vector<TaskSnapshot> candidates;
  for (const TaskSnapshot& task : survey.waits) {
    if (query.suspect_after && task.waited >= *query.suspect_after &&
        detail::is_suspect(task, survey)) {
      report.suspected.push_back(task);
    }
    if (task.waited >= query.older_than && std::ranges::all_of(task.waits, detail::has_blockers)) {
      candidates.push_back(task);
    }
  }
  std::ranges::sort(report.suspected, std::greater{}, &TaskSnapshot::waited);

  std::vector<TaskSnapshot> stuck = detail::prove_stuck(
      std::move(candidates), query.hangs ? survey.ended_holders() : std::vector<TaskId>());
  report.proven = detail::cycles_among(stuck);
  if (query.stacks) detail::add_cycle_stacks(report.proven);
  if (query.hangs)
    report.hangs = detail::find_hangs(query, survey, report.proven, std::move(stuck));
  return report;
}

}  // namespace weft
