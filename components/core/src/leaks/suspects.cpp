#include "suspects.hpp"

#include "../hangs/looks.hpp"

namespace weft::detail {
namespace {

bool can_leak(const TaskSnapshot& task, bool with_sleepers) {
  const auto is_judged = [&](const WaitTarget& arm) {
    const bool sleeps_for_ever = arm.kind == WaitKind::timer && !arm.object;
    return arm.wake_rule != WakeRule::unknown && (with_sleepers || !sleeps_for_ever);
  };
  return (task.kind == TaskKind::fiber || task.kind == TaskKind::coroutine) &&
         std::ranges::all_of(task.waits, is_judged);
}

// Or the memory that these free could keep the objects reachable.
void forget_objects(std::vector<TaskSnapshot>& tasks) {
  for (TaskSnapshot& task : tasks) {
    for (WaitTarget& arm : task.waits) *static_cast<const void* volatile*>(&arm.object) = nullptr;
  }
}

}  // namespace

Suspects::Suspects(bool with_sleepers) {
  Survey survey;
  std::erase_if(survey.waits,
                [&](const TaskSnapshot& task) { return !can_leak(task, with_sleepers); });
  forget_objects(survey.waits);
  const std::vector<TaskId> ended = survey.ended_holders();
  std::vector<TaskSnapshot> waits = look_again(survey.waits);
  forget_objects(waits);

  newly_cleared_.reserve(waits.size());
  for (const TaskSnapshot& task : waits) {
    const Index owner = size();
    suspects_.push_back(
        {task.id, task.wait_sequence, static_cast<std::uint32_t>(task.waits.size()), arms_.size()});
    for (const WaitTarget& target : task.waits) {
      Arm& arm = arms_.emplace_back(Arm{owner, target.wake_rule == WakeRule::after_blockers});
      if (!arm.needs_blockers) continue;
      for (const TaskId id : target.blockers) {
        if (const TaskSnapshot* blocker = find_task(waits, id)) {
          holds_.emplace_back(static_cast<Index>(blocker - waits.data()), arms_.size() - 1);
          ++arm.stuck_blockers;
        } else if (is_on_lock(target) && std::ranges::binary_search(ended, id)) {
          ++arm.stuck_blockers;
        }
      }
      if (arm.stuck_blockers == 0) clear(owner);
    }
  }
  std::ranges::sort(holds_);
}

std::optional<Suspects::Index> Suspects::find(TaskId id) const noexcept {
  const auto found = std::ranges::lower_bound(suspects_, id, {}, &Suspect::id);
  if (found == suspects_.end() || found->id != id) return std::nullopt;
  return static_cast<Index>(found - suspects_.begin());
}

bool Suspects::needs_blockers(Index suspect, std::uint32_t arm) const noexcept {
  const Suspect& task = suspects_[suspect];
  return arm < task.arm_count && arms_[task.first_arm + arm].needs_blockers;
}

void Suspects::clear(Index suspect) noexcept {
  if (!std::exchange(suspects_[suspect].is_cleared, true)) newly_cleared_.push_back(suspect);
}

std::optional<Suspects::Index> Suspects::next_cleared() noexcept {
  if (newly_cleared_.empty()) return std::nullopt;
  const Index cleared = newly_cleared_.back();
  newly_cleared_.pop_back();
  for (const auto& [blocker, arm] : std::ranges::equal_range(holds_, cleared, {}, &Hold::first)) {
    if (--arms_[arm].stuck_blockers == 0) clear(arms_[arm].owner);
  }
  return cleared;
}

}  // namespace weft::detail
