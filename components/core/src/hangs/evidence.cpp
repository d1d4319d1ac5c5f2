#include "evidence.hpp"

namespace weft::detail {

using Evidence = Hang::Evidence;

bool is_pressing(const WaitTarget& arm) {
  if (arm.wake_rule == WakeRule::as_tasks_end) return false;
  return is_on_lock(arm) || arm.kind == WaitKind::once || arm.kind == WaitKind::send ||
         arm.kind == WaitKind::semaphore || arm.kind == WaitKind::barrier ||
         arm.kind == WaitKind::wait_group;
}

bool is_pressing(const TaskSnapshot& task) {
  return std::ranges::any_of(task.waits, [](const WaitTarget& arm) { return is_pressing(arm); });
}

bool is_follower(const TaskSnapshot& task) {
  return std::ranges::all_of(task.waits, [](const WaitTarget& arm) {
    return arm.kind == WaitKind::join || arm.kind == WaitKind::scope ||
           arm.wake_rule == WakeRule::as_tasks_end;
  });
}

std::vector<TaskId> partners_of(const TaskSnapshot& waiter, const WaitTarget& arm) {
  const TaskId last = arm.last_uses[0].task;
  // Whoever was last done with a wait group has no more to do there.
  if (last == 0 || last == waiter.id || arm.kind == WaitKind::wait_group) return arm.blockers;
  return {last};
}

EvidenceReader::EvidenceReader(const std::vector<TaskSnapshot>& waits, const Survey& survey)
    : waits_(waits), survey_(survey) {
  if (waits.empty()) return;
  for (const Survey::Life& life : survey.living) {
    if (life.parent == 0) continue;
    Children& children = children_[life.parent];
    ++children.living;
    if (!find_task(waits, life.id)) ++children.busy;
  }
}

EvidenceReader::Children EvidenceReader::children_of(TaskId parent) const {
  const auto found = children_.find(parent);
  return found == children_.end() ? Children() : found->second;
}

const TaskSnapshot* EvidenceReader::long_wait_of(TaskId id, const TaskSnapshot& task) const {
  constexpr Duration always_long = std::chrono::seconds(1);
  const TaskSnapshot* found = find_task(waits_, id);
  const bool is_young = found && task.waited >= always_long && found->waited < always_long / 2;
  return is_young ? nullptr : found;
}

bool EvidenceReader::holds_awaited_lock(TaskId task) const {
  return std::ranges::binary_search(survey_.contention, task, {}, &Survey::Contention::holder);
}

std::optional<Evidence> EvidenceReader::read(const TaskSnapshot& task) const {
  if (is_follower(task)) {
    if (!holds_awaited_lock(task.id)) return Evidence::no_work;
    const auto waits_too = [&](TaskId id) { return long_wait_of(id, task) != nullptr; };
    return std::ranges::any_of(task.waits[0].blockers, waits_too) ? Evidence::waiting_holder
                                                                  : Evidence::busy_partner;
  }
  const bool needs_holders = std::ranges::all_of(task.waits, [](const WaitTarget& arm) {
    return is_on_lock(arm) || arm.kind == WaitKind::once;
  });
  if (!needs_holders && holds_awaited_lock(task.id)) return Evidence::waiting_holder;
  if (!is_pressing(task)) {
    const bool wants_work = std::ranges::any_of(task.waits, [](const WaitTarget& arm) {
      return arm.kind == WaitKind::receive || arm.kind == WaitKind::io ||
             arm.kind == WaitKind::join || arm.kind == WaitKind::scope ||
             (arm.kind == WaitKind::timer && !arm.object);
    });
    return wants_work ? Evidence::no_work : Evidence::unsignalled;
  }
  // Any arm can end the wait, so the most hopeful one counts.
  std::optional<Evidence> weakest;
  for (const WaitTarget& arm : task.waits) {
    if (is_pressing(arm)) weakest = std::max(weakest, read_pressing(task, arm));
  }
  return weakest;
}

std::optional<Evidence> EvidenceReader::read_pressing(const TaskSnapshot& task,
                                                      const WaitTarget& arm) const {
  if (arm.kind == WaitKind::semaphore) return read_semaphore(task, arm);
  if (arm.kind == WaitKind::barrier) {
    const bool parent_is_busy = survey_.is_living(task.parent) && !find_task(waits_, task.parent);
    const bool may_arrive = children_of(task.parent).busy + children_of(task.id).busy > 0;
    return may_arrive || parent_is_busy ? Evidence::busy_partner : Evidence::unserved;
  }
  if (arm.kind == WaitKind::wait_group) {
    const TaskId adder = arm.last_uses[1].task;
    const std::size_t own_count = task.parent == adder ? 1 : 0;
    const bool may_finish = children_of(task.id).living > 0 ||
                            children_of(adder).living > own_count ||
                            (survey_.is_living(adder) && !find_task(waits_, adder));
    return may_finish ? Evidence::busy_partner : Evidence::unserved;
  }
  const std::vector<TaskId> partners = partners_of(task, arm);
  const bool is_send = arm.kind == WaitKind::send;
  if (partners.empty()) return is_send ? Evidence::unserved : Evidence::busy_partner;
  for (const TaskId id : partners) {
    if (!survey_.is_living(id)) return Evidence::ended_partner;
    const TaskSnapshot* partner = long_wait_of(id, task);
    if (!partner || is_follower(*partner)) continue;
    if (is_pressing(*partner)) return std::nullopt;
    return is_send ? Evidence::unserved : Evidence::waiting_holder;
  }
  return Evidence::busy_partner;
}

// A semaphore may be a lock, a limit or a signal, and only the last permit taken is known.
Evidence EvidenceReader::read_semaphore(const TaskSnapshot& task, const WaitTarget& arm) const {
  const TaskId acquirer = arm.last_uses[0].task;
  if (acquirer == 0 || acquirer == arm.last_uses[1].task) return Evidence::unsignalled;
  if (!survey_.is_living(acquirer)) return Evidence::ended_partner;
  const TaskSnapshot* waiter = long_wait_of(acquirer, task);
  if (!waiter) return Evidence::busy_partner;
  if (waiter->waits[0].object == arm.object) return Evidence::unsignalled;
  return is_pressing(*waiter) ? Evidence::waiting_holder : Evidence::busy_partner;
}

}  // namespace weft::detail
