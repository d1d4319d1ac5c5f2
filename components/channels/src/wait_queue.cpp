#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/detail/diagnostics.hpp>

#include <system_error>

namespace weft::detail {
namespace {

std::string task_label(TaskId task) { return "task " + std::to_string(task); }

}  // namespace

WaitQueue::~WaitQueue() {
  std::unique_lock held(lock);
  if (waiters.empty()) return;
  const TaskId stranded = waiters.front()->ticket.task_id();
  held.unlock();
  // Not fatal: `exit` destroys static locks under waiters that will never run again.
  report(name.with_type("lock or event") + " was destroyed while " + task_label(stranded) +
         " waited on it");
}

WaitTarget WaitQueue::target(WaitKind kind, LastUse first, LastUse second) const {
  return {.kind = kind,
          .object = this,
          .name = std::string(name.view()),
          .last_uses = {first, second},
          .wake_rule = WakeRule::by_reference};
}

WaitTarget WaitQueue::held_target(WaitKind kind, TaskId holder) const {
  WaitTarget described = target(kind);
  described.wake_rule = WakeRule::after_blockers;
  if (holder != 0) described.blockers.push_back(holder);
  return described;
}

void throw_self_deadlock(std::string_view did, std::string_view object, std::string_view why) {
  throw std::system_error(std::make_error_code(std::errc::resource_deadlock_would_occur),
                          "weft: " + task_label(this_task_id()) + " " + std::string(did) + " " +
                              std::string(object) + std::string(why));
}

void abort_foreign_unlock(std::string_view object, TaskId holder) noexcept {
  fatal(task_label(this_task_id()) + " unlocked " + std::string(object) + ", which " +
        (holder != 0 ? task_label(holder) + " holds" : "it does not hold"));
}

}  // namespace weft::detail
