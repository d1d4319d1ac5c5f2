#pragma once

#include <weft/core/wait.hpp>
#include <weft/scheduler/detail/gathering.hpp>
#include <weft/scheduler/detail/group_core.hpp>

namespace weft {

struct TaskGroupOptions {
  /// The most tasks that run at once; 0 for no limit. The others wait in order, without a stack.
  std::size_t limit = 0;
};

/// Tasks that each give a `T`, or a `Result` of one. It owns them: its destructor does `cancel()`.
///
/// A task fails by throwing or by returning a failed `Result`. Either way its result is a
/// `JoinError`, whose `code()` is that of the `Result`. A failure does not by itself disturb the
/// other tasks. An exception whose result nobody takes goes to `Config::on_unhandled`.
///
/// Thread-safe. Its own tasks may call `spawn`, `request_cancel` and `size`, but must not wait for
/// it. As with `weft::spawn`, they inherit neither cancellation nor a deadline.
template <class T = void>
class TaskGroup {
 public:
  /// `TaskGroup<Result<T>>` means the same as `TaskGroup<T>`.
  using value_type = detail::SuccessOf<T>;
  using JoinResult = std::expected<value_type, JoinError>;
  /// A `std::expected` of the values in a vector, or of `void`, and of `JoinError`.
  using AllResult = typename detail::GatherAll<value_type>::Answer;
  class Next;

  struct Finished {
    /// What `spawn` returned.
    std::size_t index;
    JoinResult result;
  };

  TaskGroup() noexcept : core_(0) {}
  explicit TaskGroup(TaskGroupOptions options) noexcept : core_(options.limit) {}

  /// `weft::spawn` into the group. It never waits. Returns the task's index, which counts from 0.
  /// A task that is cancelled while the limit holds it back never starts, and gives `cancelled`.
  template <detail::Spawnable Work>
  std::size_t spawn(Work&& work, std::source_location site = std::source_location::current()) {
    return start(std::forward<Work>(work), nullptr, site);
  }

  template <detail::NameOrOptions Options = TaskOptions, detail::Spawnable Work>
  std::size_t spawn(const Options& name_or_options, Work&& work,
                    std::source_location site = std::source_location::current()) {
    const TaskOptions options = detail::to_options(name_or_options);
    return start(std::forward<Work>(work), &options, site);
  }

  /// Takes the next result, in order of finishing. Errors: `closed` if the group is empty;
  /// `cancelled` and `timed_out`, which leave the tasks as they are.
  [[nodiscard]] Result<Finished> next() { return weft::wait(async_next()); }
  Next async_next() noexcept { return Next(core_); }

  // The next three leave the group empty and ready for more tasks, as `cancel` does.

  /// Every result, in order of spawning. An interruption is passed on as a cancellation, and the
  /// wait goes on, as in `Task::join`.
  [[nodiscard]] std::vector<JoinResult> join_all() {
    Joining joining;
    while (keep_joining(joining, next())) {
    }
    return joining.results.take();
  }

  /// Every value, in order of spawning; or else the first failure, or the caller's interruption,
  /// at which the rest are cancelled.
  [[nodiscard]] AllResult all() { return gather<detail::GatherAll<value_type>>(); }

  /// The first value, at which the rest are cancelled. Errors: the first failure, if all fail; the
  /// caller's interruption; `closed` if the group is empty.
  [[nodiscard]] JoinResult first_success() {
    return gather<detail::GatherFirstSuccess<value_type>>();
  }

  /// Cancels the tasks, waits for them whatever happens, and drops their results.
  void cancel() noexcept { core_.cancel(); }

  /// Cancels the tasks without waiting, and any that are spawned until one of the four calls above
  /// has returned.
  void request_cancel() noexcept { core_.request_cancel(); }

  // The forms for `co_await`. Unlike the destructor, they hold no stack while they wait.

  Co<std::vector<JoinResult>> async_join_all() {
    Joining joining;
    for (Next operation = async_next();;) {
      auto finished = co_await operation;
      if (!keep_joining(joining, std::move(finished))) co_return joining.results.take();
    }
  }
  Co<AllResult> async_all() { return async_gather<detail::GatherAll<value_type>>(); }
  Co<JoinResult> async_first_success() {
    return async_gather<detail::GatherFirstSuccess<value_type>>();
  }
  Co<> async_cancel() { return core_.async_cancel(); }

  /// The tasks whose results have not been taken, finished or not.
  std::size_t size() const noexcept { return core_.size(); }
  bool empty() const noexcept { return size() == 0; }

 private:
  using Member = detail::MemberReturning<value_type>;
  friend detail::GroupCore& core_of(TaskGroup& group) noexcept { return group.core_; }

  struct Joining {
    detail::InSpawnOrder<JoinResult> results;
    std::optional<Shield> shield;
  };

  template <class Work>
  std::size_t start(Work&& work, const TaskOptions* options, std::source_location site) {
    using Value = detail::SuccessOf<detail::ValueOf<Work>>;
    static_assert(std::is_void_v<value_type> || std::convertible_to<Value, value_type>,
                  "a task of a TaskGroup<T> must return a T, or a Result of one");
    using Stored = std::decay_t<Work>;
    auto owned = std::make_unique<Member>();
    Member& member = *owned;
    detail::Keeping<Stored, Member> keeping{std::forward<Work>(work), &member};
    const bool is_admitted = core_.enrol(std::move(owned));
    const std::size_t index = member.index;
    const detail::Launch how = core_.how_to_launch(member, options, site);
    try {
      if (is_admitted) {
        detail::launch(std::move(keeping), how);
      } else {
        detail::launch(detail::Queued<Stored, Member>{std::move(keeping)}, how);
      }
    } catch (...) {
      core_.retract(member);
      throw;
    }
    return index;
  }

  bool keep_joining(Joining& joining, Result<Finished> finished) {
    if (finished) {
      joining.results.add(finished->index, std::move(finished->result));
    } else if (finished.error() == Errc::closed) {
      cancel();
      return false;
    } else {
      request_cancel();
      joining.shield.emplace();
    }
    return true;
  }

  static bool has_enough(auto& gathered, Result<Finished> finished) {
    if (finished) return gathered.add(finished->index, finished->result);
    gathered.end(finished.error());
    return true;
  }

  template <class Gathered>
  typename Gathered::Answer gather() {
    Gathered gathered;
    while (!has_enough(gathered, next())) {
    }
    cancel();
    return gathered.answer();
  }

  template <class Gathered>
  Co<typename Gathered::Answer> async_gather() {
    Gathered gathered;
    for (Next operation = async_next();;) {
      auto finished = co_await operation;
      if (has_enough(gathered, std::move(finished))) break;
    }
    co_await async_cancel();
    co_return gathered.answer();
  }

  detail::GroupCore core_;
};

/// Gives `Result<Finished>`, and may be waited for again and again. An empty group is always ready.
template <class T>
class [[nodiscard]] TaskGroup<T>::Next final : public Operation {
 public:
  bool try_complete() override { return next_.try_complete(); }
  bool enlist(Ticket ticket) noexcept override { return next_.enlist(ticket); }
  void withdraw() noexcept override { next_.withdraw(); }
  WaitTarget describe() const override { return next_.describe(); }

  Result<Finished> take(Outcome outcome) {
    const auto taken = next_.take(outcome);
    if (!taken) return std::unexpected(taken.error());
    auto& member = static_cast<Member&>(**taken);
    return Finished{member.index, member.take()};
  }

 private:
  friend TaskGroup;
  explicit Next(detail::GroupCore& core) noexcept : next_(core) {}

  detail::GroupCore::Next next_;
};

}  // namespace weft
