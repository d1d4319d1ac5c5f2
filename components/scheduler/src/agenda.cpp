#include "agenda.hpp"

#include "scheduler_state.hpp"

namespace weft::detail {

std::size_t Agenda::size() const noexcept {
  return next_.size() + ready_.size() + fresh_.size() + inbox.size() + pinned.size();
}

[[gnu::noinline]] TaskRecord* Agenda::take_in_turn() noexcept {
  empty_inbox();
  for (int tries = 0; tries < 3; ++tries) {
    turn_ = (turn_ + 1) % 3;
    TaskRecord* task = nullptr;
    if (turn_ == 0 && !ready_.empty()) task = ready_.pop_oldest();
    if (turn_ == 1 && !fresh_.empty()) task = take_fresh();
    if (turn_ == 2) task = pinned.pop();
    if (task) return task;
  }
  return nullptr;
}

// The oldest task must not starve. But in a fork-join tree it opens another large branch, and doing
// that often would walk the tree breadth first. So it happens more seldom while the queue grows.
[[gnu::noinline]] TaskRecord* Agenda::interrupt_descent() noexcept {
  const std::uint32_t queued = fresh_.size();
  const bool grew = queued > descent_.queued_at_start;
  const std::uint32_t limit = grew ? descent_.limit * 8 : descent_.limit / 2;
  descent_ = {0, std::clamp(limit, shortest_descent, longest_descent), queued};
  return fresh_.pop_oldest();
}

[[gnu::noinline]] void Agenda::line_up() noexcept {
  while (TaskRecord* task = fresh_.pop_oldest()) push_ready(*task);
  empty_inbox();
}

[[gnu::noinline]] void Agenda::empty_inbox() noexcept {
  std::array<TaskRecord*, 32> batch{};
  for (TaskRecord* task : std::span(batch).first(inbox.pop_into(batch))) push_ready(*task);
}

[[gnu::noinline]] void Agenda::overflow(RunQueue<TaskRecord>& queue, TaskRecord& task) noexcept {
  Batch batch;
  share(std::span(batch).first(queue.shed_half(batch)), &queue == &fresh_);
  if (!queue.push(task)) scheduler_.share(scheduler_.global, task);
}

void Agenda::share(std::span<TaskRecord*> tasks, bool fresh) noexcept {
  Batch branches;
  std::size_t branch_count = 0;
  std::size_t other_count = 0;
  for (TaskRecord* task : tasks) {
    (fresh && is_branch(*task) ? branches[branch_count++] : tasks[other_count++]) = task;
  }
  if (other_count > 0) scheduler_.share(scheduler_.global, tasks.first(other_count));
  if (branch_count > 0) {
    scheduler_.share(scheduler_.branches, std::span(branches).first(branch_count));
  }
}

std::span<TaskRecord*> Agenda::give_up(Batch& batch, bool inbox_too, bool& fresh) noexcept {
  fresh = fresh_.size() > ready_.size();
  std::size_t count = (fresh ? fresh_ : ready_).steal_half(batch);
  if (count > 0) return std::span(batch).first(count);
  fresh = false;
  if (inbox_too) count = inbox.pop_into(batch);
  if (count == 0) count = next_.steal_half(batch);
  return std::span(batch).first(count);
}

std::size_t Agenda::steal_from(Agenda& victim, bool inbox_too) noexcept {
  Batch batch;
  bool fresh = false;
  const std::span<TaskRecord*> stolen = victim.give_up(batch, inbox_too, fresh);
  for (TaskRecord* task : stolen) {
    if (scheduler_.config.always_migrate && &task->worker()->agenda == this) [[unlikely]] {
      scheduler_.route_special(*task);  // It has just been sent away from here.
    } else {
      fresh ? push_fresh(*task) : push_ready(*task);
    }
  }
  return stolen.size();
}

void Agenda::hand_over() noexcept {
  Batch batch;
  bool fresh = false;
  // Bounded, as the owner may be adding more.
  for (std::size_t left = size(); left > 0;) {
    const std::span<TaskRecord*> tasks = give_up(batch, true, fresh);
    if (tasks.empty()) return;
    share(tasks, fresh);
    left -= std::min(left, tasks.size());
  }
}

}  // namespace weft::detail
