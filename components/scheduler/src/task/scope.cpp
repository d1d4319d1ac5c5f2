// Lock order: a task's `extras_lock`, then a scope's lock. A child stays in `children_` until it
// has made its last use of the scope, and the scope ends only when the list is empty.

#include <weft/core/wait.hpp>
#include <weft/scheduler/detail/group_core.hpp>
#include <weft/scheduler/scope.hpp>

#include "task/task_context.hpp"

namespace weft {

Scope::Scope()
    : owner_(&detail::TaskRecord::current_for("weft::scope")),
      deadline_(owner_->deadline),
      follows_owner_(!owner_->shielded) {
  detail::TaskExtras& extras = owner_->need_extras();
  const detail::Locked held(owner_->extras_lock());
  outer_ = std::exchange(extras.innermost_scope, this);
  cancelled_ = owner_->is_cancelled();
}

Scope::~Scope() {
  if (!owner_) return;
  const detail::Locked held(owner_->extras_lock());
  owner_->extras()->innermost_scope = outer_;
}

void Scope::request_cancel() noexcept {
  std::vector<detail::TaskRef> children;
  mark_cancelled(children);
  detail::cancel_trees(std::move(children));
}

void Scope::mark_cancelled(std::vector<detail::TaskRef>& children) {
  const detail::Locked held(lock_);
  if (std::exchange(cancelled_, true)) return;
  for (detail::TaskRecord* child : children_) children.push_back({child, id_of(*child)});
}

void Scope::remove_child(detail::TaskRecord& child) noexcept {
  const std::size_t index = child.extras()->index_in_scope;
  children_[index] = children_.back();
  children_[index]->extras()->index_in_scope = index;
  children_.pop_back();
}

bool Scope::keep_if_first(const std::exception_ptr& failure) noexcept {
  {
    const detail::Locked held(lock_);
    if (first_failure_) return false;
    first_failure_ = failure;
  }
  request_cancel();
  return true;
}

}  // namespace weft

namespace weft::detail {

void ScopeAccess::cancel_from(Scope* innermost, std::vector<TaskRef>& children) {
  for (Scope* open = innermost; open; open = open->outer_) {
    if (open->follows_owner_) open->mark_cancelled(children);
  }
}

void ScopeAccess::adopt(Scope& scope, TaskRecord& child) {
  child.deadline = scope.deadline_;
  if (child.extras()->member) GroupCore::adopt(child);
  const detail::Locked held(scope.lock_);
  child.extras()->index_in_scope = scope.children_.size();
  scope.children_.push_back(&child);
  if (scope.cancelled_) child.request_cancel(id_of(child));
}

void ScopeAccess::part_with(Scope& scope, TaskRecord& child) noexcept {
  WakeList woken;
  const detail::Locked held(scope.lock_);
  scope.remove_child(child);
  if (scope.children_.empty()) woken.claim_all(scope.waiters_);
}

void ScopeAccess::fail(Scope& scope, const std::shared_ptr<const Failure>& failure) noexcept {
  if (!scope.keep_if_first(failure->exception)) report_unhandled(failure);
}

void ScopeAccess::fail_with_current() noexcept {
  if (scope.keep_if_first(std::current_exception())) return;
  report_unhandled(make_failure(*scope.owner_, std::current_exception()));
}

// Cancellation and the deadline reach the children directly, so this wait ignores both.
void ScopeAccess::wait() { wait_shielded(ScopeEnd(scope)); }

bool ScopeEnd::try_complete() {
  const detail::Locked held(scope_.lock_);
  return scope_.children_.empty();
}

bool ScopeEnd::enlist(Ticket ticket) noexcept {
  const detail::Locked held(scope_.lock_);
  if (scope_.children_.empty()) return false;
  scope_.waiters_.push_back(node_, ticket);
  if (TaskContext* worker = TaskContext::current()) worker->parks_as = TaskRecord::Status::joining;
  return true;
}

void ScopeEnd::withdraw() noexcept {
  const detail::Locked held(scope_.lock_);
  scope_.waiters_.remove(node_);
}

WaitTarget ScopeEnd::describe() const {
  WaitTarget target{
      .kind = WaitKind::scope, .object = &scope_, .wake_rule = WakeRule::after_blockers};
  const detail::Locked held(scope_.lock_);
  for (const TaskRecord* child : scope_.children_) target.blockers.push_back(id_of(*child));
  return target;
}

// Without the lock, since no child is left that could fail.
WEFT_UNCHECKED_LOCKS void ScopeEnd::take(Outcome /*outcome*/) const {
  if (scope_.first_failure_) std::rethrow_exception(scope_.first_failure_);
}

}  // namespace weft::detail
