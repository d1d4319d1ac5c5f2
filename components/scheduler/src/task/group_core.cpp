#include <weft/core/wait.hpp>
#include <weft/scheduler/detail/group_core.hpp>

#include "task/task_context.hpp"

namespace weft::detail {

void report_unseen(const JoinError& error) noexcept {
  if (const auto& failure = failure_of(error)) report_unhandled(failure);
}

GroupCore::GroupCore(std::size_t limit) noexcept
    : scope_(nullptr), limit_(limit == 0 ? SIZE_MAX : limit) {}

bool GroupCore::enrol(GroupMember::Owned member) {
  GroupMember& added = *member;
  GroupMember::List alone;
  added.group = this;
  added.place = alone.insert(alone.end(), std::move(member));
  const Locked held(scope_.lock_);
  added.index = spawned_++;
  added.is_admitted = running_.size() < limit_;
  GroupMember::List& list = added.is_admitted ? running_ : queued_;
  list.splice(list.end(), alone);
  return added.is_admitted;
}

void GroupCore::retract(GroupMember& member) noexcept {
  GroupMember::List unborn;
  WakeList woken;
  const Locked held(scope_.lock_);
  move_out(member, unborn, woken);
}

void GroupCore::move_out(GroupMember& member, GroupMember::List& to, WakeList& woken) noexcept {
  to.splice(to.end(), member.is_admitted ? running_ : queued_, member.place);
  // Once the group is cancelled, that is on its way to every queued task.
  if (!queued_.empty() && running_.size() < limit_ && !scope_.cancelled_) {
    GroupMember& next = *queued_.front();
    next.is_admitted = true;
    running_.splice(running_.end(), queued_, next.place);
    woken.claim_all(next.gate);
  }
  woken.claim_all(scope_.waiters_, Outcome::retry);
}

void GroupCore::adopt(TaskRecord& task) noexcept {
  TaskExtras& extras = *task.extras();
  if (extras.member->group->is_independent_) extras.scope = nullptr;
}

void GroupCore::keep_failure(TaskRecord& task) noexcept {
  TaskExtras& extras = *task.extras();
  extras.member->error = Access::make<JoinError>(std::move(extras.failure));
}

void GroupCore::part_with(TaskRecord& task) noexcept {
  GroupMember& member = *task.extras()->member;
  GroupCore& group = *member.group;
  WakeList woken;
  const Locked held(group.scope_.lock_);
  group.scope_.remove_child(task);
  group.move_out(member, group.finished_, woken);
}

std::size_t GroupCore::size() const noexcept {
  const Locked held(scope_.lock_);
  return queued_.size() + running_.size() + finished_.size();
}

// False once the group is empty, and ready for new tasks.
bool GroupCore::discard(const Result<GroupMember::Owned>& taken) noexcept {
  if (taken) {
    if (const auto& error = (*taken)->error) report_unseen(*error);
    return true;
  }
  const Locked held(scope_.lock_);
  if (!queued_.empty() || !running_.empty() || !finished_.empty()) return true;
  scope_.cancelled_ = false;
  return false;
}

void GroupCore::cancel() noexcept {
  // Not even a wait that is ready, as giving way there would cost a coroutine a stack.
  if (size() == 0 && !discard(std::unexpected(Errc::closed))) return;
  request_cancel();
  const Shield shield;
  while (discard(weft::wait(Next(*this)))) {
  }
}

Co<> GroupCore::async_cancel() {
  request_cancel();
  const Shield shield;
  for (Next next(*this);;) {
    const auto taken = co_await next;
    if (!discard(taken)) co_return;
  }
}

bool GroupCore::Admission::try_complete() {
  const Locked held(member_->group->scope_.lock_);
  return member_->is_admitted;
}

bool GroupCore::Admission::enlist(Ticket ticket) noexcept {
  const Locked held(member_->group->scope_.lock_);
  if (member_->is_admitted) return false;
  member_->gate.push_back(node_, ticket);
  return true;
}

void GroupCore::Admission::withdraw() noexcept {
  const Locked held(member_->group->scope_.lock_);
  member_->gate.remove(node_);
}

WaitTarget GroupCore::Admission::describe() const {
  return {.kind = WaitKind::semaphore,
          .object = member_->group,
          .name = "task group's limit",
          .wake_rule = WakeRule::as_tasks_end};
}

bool GroupCore::Admission::take(Outcome outcome) noexcept {
  if (outcome == Outcome::ready && !weft::cancelled()) return true;
  member_->error = JoinError(Errc::cancelled);
  return false;
}

bool GroupCore::Next::try_complete() {
  GroupMember::List first;
  const Locked held(group_->scope_.lock_);
  if (group_->finished_.empty()) return group_->has_news();
  first.splice(first.end(), group_->finished_, group_->finished_.begin());
  taken_ = std::move(first.front());
  return true;
}

bool GroupCore::Next::enlist(Ticket ticket) noexcept {
  const Locked held(group_->scope_.lock_);
  if (group_->has_news()) return false;
  group_->scope_.waiters_.push_back(node_, ticket);
  TaskContext* worker = TaskContext::current();
  if (worker && ticket.is_alone() && !group_->is_independent_) {
    worker->parks_as = TaskRecord::Status::joining;
  }
  return true;
}

void GroupCore::Next::withdraw() noexcept {
  const Locked held(group_->scope_.lock_);
  group_->scope_.waiters_.remove(node_);
}

// Any one task can end the wait, so a task blocks it only if it is the last.
WaitTarget GroupCore::Next::describe() const {
  WaitTarget target{.kind = WaitKind::scope,
                    .object = group_,
                    .name = "task group",
                    .wake_rule = WakeRule::as_tasks_end};
  const Scope& scope = group_->scope_;
  const Locked held(scope.lock_);
  if (scope.children_.size() == 1) target.blockers.push_back(id_of(*scope.children_.front()));
  return target;
}

Result<GroupMember::Owned> GroupCore::Next::take(Outcome outcome) noexcept {
  if (taken_) return std::move(taken_);
  return std::unexpected(to_error(outcome == Outcome::ready ? Outcome::closed : outcome));
}

}  // namespace weft::detail
