#pragma once

// Lazy task creation. A fork's calls are made by its caller, one after another. Those that it has
// not begun become a task, a *piece*, only if a thief takes them or the caller leaves its worker.
// A piece forks in the same way, and the caller joins its pieces when it has run out of calls.

#include <weft/core/detail/turn.hpp>
#include <weft/scheduler/detail/fork_list.hpp>
#include <weft/scheduler/detail/launch.hpp>

#include <exception>

namespace weft::detail {

/// What all the forks and pieces of one `parallel_` call share.
class ForkJob {
 public:
  /// Starts a task that makes the calls from `first` up to `last`. From any thread.
  using Start = void (*)(ForkJob& job, std::uint64_t first, std::uint64_t last, const Launch& how);

  [[gnu::always_inline]] ForkJob(Start start_piece, std::source_location call_site) noexcept
      : start(start_piece), site(call_site) {}
  ForkJob(const ForkJob&) = delete;
  ForkJob& operator=(const ForkJob&) = delete;

  /// Keeps the first. Thread-safe.
  void fail(const std::exception_ptr& exception) noexcept;
  /// Inside a `catch`.
  void fail_with_current() noexcept;
  bool has_failed() const noexcept { return has_failed_.load(std::memory_order_relaxed); }

  /// Once every piece has been joined.
  [[gnu::always_inline]] void rethrow_failure() const {
    if (failure_) [[unlikely]] {
      rethrow();
    }
  }

  const Start start;
  const std::source_location site;

 private:
  [[noreturn]] void rethrow() const;

  std::exception_ptr failure_;
  std::atomic<bool> has_failed_{false};
};

/// Throws `std::logic_error` if the caller is not a scheduler's task.
void begin_outermost_fork(Fork& fork);
void call_thief_for_forks() noexcept;

/// Ask again after any call: the caller may be on another thread by then.
[[gnu::always_inline]] inline ForkList& own_forks() noexcept {
  return *static_cast<ForkList*>(this_thread().forks);
}

[[gnu::always_inline]] inline void set_caller(Fork& fork, Waiter& caller) noexcept {
  fork.caller = &caller;
  fork.deadline = caller.deadline;
  fork.shielded = caller.shielded;
}

/// `own_forks().unlink` must follow, and then the joining of `fork.pieces`.
[[gnu::always_inline]] inline void begin_fork(Fork& fork) {
  const ThreadState& thread = this_thread();
  auto* const forks = static_cast<ForkList*>(thread.forks);
  fork.older = forks ? forks->newest() : nullptr;
  if (!fork.older) [[unlikely]] {
    return begin_outermost_fork(fork);
  }
  set_caller(fork, *thread.task.load(std::memory_order_relaxed));
  if (forks->link(fork)) [[unlikely]] {
    call_thief_for_forks();
  }
}

/// Joins the calling task's newest piece, which has the lowest calls of `job`'s that are left. It
/// is awaited behind a `Shield`, as cancellation and the deadline reach the piece directly.
class [[nodiscard]] PieceEnd final : public JoinWait {
 public:
  explicit PieceEnd(ForkJob& job) noexcept;
  TaskResult take(Outcome outcome);

 private:
  ForkJob* job_;
};

TaskResult join_piece(ForkJob& job);

}  // namespace weft::detail
