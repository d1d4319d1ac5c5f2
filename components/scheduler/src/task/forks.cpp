#include "task/forks.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/wait.hpp>
#include <weft/scheduler/detail/fork.hpp>

#include <algorithm>
#include <stdexcept>

namespace weft::detail {
namespace {

/// Makes a piece of the calls from `first` on.
void start_from(Fork& fork, std::uint64_t first) noexcept {
  const std::uint64_t end = fork.end.load(std::memory_order_relaxed);
  fork.end.store(first, std::memory_order_relaxed);
  fork.job->start(*fork.job, first, end, {.site = fork.job->site, .fork = &fork});
}

// The owner may have stored a later `next`. It is then waiting for the lock, and has not begun that
// call.
void start_upper_half(Fork& fork) noexcept {
  const std::uint64_t end = fork.end.load(std::memory_order_relaxed);
  const std::uint64_t next = fork.next.load(std::memory_order_relaxed);
  if (next < end) start_from(fork, next + (end - next) / 2);
}

TaskRecord& newest_piece() noexcept {
  return *TaskRecord::current()->extras()->pieces.back().record;
}

}  // namespace

bool split_oldest_fork(ForkList& forks) noexcept {
  return forks.take_from_oldest(start_upper_half);
}

// In two pieces, so that calls which all wait form a shallow tree, and not a chain in which each
// keeps its stack until the last has ended.
void start_fork(Fork& fork) noexcept {
  start_upper_half(fork);
  if (fork.has_calls()) start_from(fork, fork.next.load(std::memory_order_relaxed));
}

[[gnu::noinline]] void start_forks_slowly(ForkList& forks) noexcept { forks.take_all(start_fork); }

// A canceller walks the pieces under the same lock, so it sees this one or this sees its request.
void adopt_piece(Fork& fork, TaskRecord& piece) {
  piece.deadline = fork.deadline;
  piece.shielded = fork.shielded;
  ++fork.pieces;
  TaskRecord& caller = caller_of(fork);
  const Locked held(caller.extras_lock());
  caller.extras()->pieces.push_back({&piece, id_of(piece)});
  if (caller.state.cancel_requested()) piece.request_cancel(id_of(piece));
}

void report_if_piece(const TaskRecord& task, const std::exception_ptr& error) noexcept {
  static constinit std::atomic<bool> has_reported{false};
  const TaskRecord* const parent = task.parent.load(std::memory_order_relaxed);
  if (!parent || has_reported) return;
  {
    // The record may be another task's by now, but then this is not among its pieces.
    const Locked held(parent->extras_lock());
    const TaskExtras* const extras = parent->extras();
    if (!extras || std::ranges::count(extras->pieces, id_of(task), &TaskRef::id) == 0) return;
  }
  if (has_reported.exchange(true)) return;
  report("some calls of a parallel function cannot be made: " + describe_exception(error));
}

PieceEnd::PieceEnd(ForkJob& job) noexcept : JoinWait(newest_piece()), job_(&job) {}

TaskResult PieceEnd::take(Outcome /*outcome*/) {
  TaskRecord& piece = newest_piece();
  TaskRecord& caller = *TaskRecord::current();
  {
    const Locked held(caller.extras_lock());
    caller.extras()->pieces.pop_back();
  }
  TaskResult ended = join_task(piece);
  // Not one of the calls: the piece had no stack to start on, or could not copy the identity.
  if (ended.failure) job_->fail(ended.failure->exception);
  return ended;
}

TaskResult join_piece(ForkJob& job) { return wait_shielded(PieceEnd(job)); }

void ForkJob::fail(const std::exception_ptr& exception) noexcept {
  if (!has_failed_.exchange(true, std::memory_order_relaxed)) failure_ = exception;
}

void ForkJob::fail_with_current() noexcept { fail(std::current_exception()); }

void ForkJob::rethrow() const { std::rethrow_exception(failure_); }

void throw_negative_index() {
  throw std::out_of_range(
      "weft: a parallel loop begins at a negative index, but its other bound is unsigned");
}

}  // namespace weft::detail
