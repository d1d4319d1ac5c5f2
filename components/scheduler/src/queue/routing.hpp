#pragma once

// Where a task goes when it becomes runnable. Each function queues it, and says whom to tell.

#include "queue/picker.hpp"

namespace weft::detail {

struct [[nodiscard]] Alert {
  enum class Whom : std::uint8_t {
    nobody,
    /// The task's worker will get to it, but an idle one might be quicker.
    thief,
    /// `worker` alone may run it.
    worker,
    /// `worker`, or a thief if that is busy.
    worker_or_thief,
    /// It is in a shared queue.
    anybody,
  };

  Whom whom = Whom::nobody;
  std::uint32_t worker = 0;
};

/// What the caller, a worker of the task's scheduler, is in the middle of.
enum class Waker : std::uint8_t { driver, task, ending_task };

/// Why a task has become runnable.
enum class Cause : std::uint8_t { spawn, wake, yield };

[[gnu::always_inline]] inline bool needs_special_route(const SharedQueues& shared,
                                                       const TaskRecord& task) noexcept {
  const TaskExtras* extras = task.extras();
  return !shared.has_plain_routing ||
         (extras && (extras->pinned_to || extras->priority != Priority::normal));
}

Alert route_special(Picker& here, TaskRecord& task, Cause cause) noexcept;
Alert route_woken_slowly(Picker& here, TaskRecord& task, Waker waker) noexcept;

// For callers that are not workers of the task's scheduler.
Alert route_new_from_outside(SharedQueues& shared, TaskRecord& task) noexcept;
Alert route_fork_from_outside(SharedQueues& shared, TaskRecord& task) noexcept;
Alert route_woken_from_outside(SharedQueues& shared, TaskRecord& task) noexcept;

/// For a task that a running one spawns, and that needs no special route.
[[gnu::always_inline]] inline Alert route_plain_child(Picker& here, TaskRecord& task) noexcept {
  here.own.unstarted.push(task);
  return {Alert::Whom::thief};
}

Alert route_new(Picker& here, TaskRecord& task, Waker spawner) noexcept;

/// Whether a woken task certainly belongs in `next`.
[[gnu::always_inline]] inline bool goes_next(const Picker& here, const TaskRecord& task,
                                             Waker waker) noexcept {
  const bool stays =
      waker == Waker::ending_task || (waker == Waker::task && task.worker() == &here.own);
  return stays && !needs_special_route(here.shared, task);
}

[[gnu::always_inline]] inline Alert alert_for_next(Waker waker) noexcept {
  return {waker == Waker::task ? Alert::Whom::thief : Alert::Whom::nobody};
}

[[gnu::always_inline]] inline Alert route_woken(Picker& here, TaskRecord& task,
                                                Waker waker) noexcept {
  if (!goes_next(here, task, waker)) return route_woken_slowly(here, task, waker);
  here.push_next(task);
  return alert_for_next(waker);
}

/// For a task whose wait ended while it was on its way to being parked.
Alert route_woken_early(Picker& here, TaskRecord& task) noexcept;

/// Follows `Picker::begin_yield`.
[[gnu::always_inline]] inline Alert route_yielded(Picker& here, TaskRecord& task) noexcept {
  if (needs_special_route(here.shared, task)) [[unlikely]] {
    here.end_yield(nullptr);
    return route_special(here, task, Cause::yield);
  }
  here.end_yield(&task);
  return {Alert::Whom::thief};
}

}  // namespace weft::detail
