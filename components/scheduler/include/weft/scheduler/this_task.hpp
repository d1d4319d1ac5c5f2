#pragma once

// The calling task. See also `cancelled`, `Shield` and `Deadline` in core.

#include <weft/scheduler/detail/promise.hpp>

#include <cstddef>
#include <memory>
#include <optional>

namespace weft {

namespace detail {
void add_ensure_hook(std::unique_ptr<TaskBody> hook);
}

/// Lets the other tasks of this worker run first, except for branches that would widen a fork-join
/// tree. On a plain thread, yields the processor.
void yield() noexcept;

/// `yield` for `co_await`.
[[nodiscard]] inline detail::YieldRequest async_yield() noexcept { return {}; }

/// The worker that runs the caller, if it is on one. That may change at any wait. Spare workers
/// are numbered from `Scheduler::worker_count()` up.
[[nodiscard]] std::optional<std::size_t> current_worker() noexcept;

/// The bytes left on the caller's stack, be it a fiber's or a thread's, so that a recursive parser
/// or interpreter can fail before it overflows. Keep some tens of KiB for unwinding and for
/// libraries. A thread's stack is known on Linux and macOS; elsewhere it seems endless.
[[nodiscard]] std::size_t stack_remaining() noexcept;

/// Calls `hook` when the calling task ends, however it ends: last in first out, behind a `Shield`,
/// and before a join returns. The task's local variables and a coroutine's parameters are gone by
/// then, but the captures of the lambda that was spawned are not.
/// An exception from a hook goes to `Config::on_unhandled`, and the other hooks still run.
/// Throws `std::logic_error` if the caller is not a task.
template <std::invocable Hook>
void ensure(Hook&& hook) {
  detail::add_ensure_hook(std::make_unique<detail::FunctionBody<std::decay_t<Hook>, void>>(
      std::in_place, std::forward<Hook>(hook)));
}

}  // namespace weft
