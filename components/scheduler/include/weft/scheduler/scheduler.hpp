#pragma once

#include <weft/core/detail/exit.hpp>
#include <weft/core/scheduler_snapshot.hpp>
#include <weft/scheduler/config.hpp>
#include <weft/scheduler/detail/launch.hpp>

#include <stdexcept>
#include <vector>

namespace weft {

/// From `run` in `Mode::deterministic`: every task waits, and nothing can wake one. `what()` lists
/// them and gives the seed.
class DeadlockError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A set of workers, with just the plug-ins that its `Config` names. A process may have several,
/// and their tasks may share channels and handles. Thread-safe, except that only one thread at a
/// time may drive a scheduler that has no threads of its own.
///
/// In a process forked while a scheduler existed, no scheduler works: spawning and running
/// throw `std::logic_error`, and a join that would have to wait aborts.
class Scheduler {
 public:
  /// Throws `std::invalid_argument` for a wrong setting, and whatever a plug-in's `start` throws.
  explicit Scheduler(Config config = {});
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;

  /// Calls `shutdown()`. If stragglers have already been reported it does not wait: they keep the
  /// scheduler's threads, memory and plug-ins for the rest of the process. Nor does it wait if a
  /// task has called `exit`, or any thread has during a `run`: the tasks end with the process.
  ~Scheduler();

  /// Runs `work` as a task named "main". Returns its value or rethrows its exception, once every
  /// task has finished, detached ones too. If `work` throws, the others are cancelled, and so
  /// is any that is spawned before `run` ends. The wait ignores the caller's own cancellation.
  /// Throws `std::logic_error` from one of this scheduler's own tasks or, if it has no threads of
  /// its own, from any task.
  template <detail::Spawnable Work>
  detail::ValueOf<Work> run(Work&& work,
                            std::source_location site = std::source_location::current()) {
    const TaskOptions options{.name = "main"};
    check_may_wait();
    detail::TaskRecord& root = detail::launch(
        std::forward<Work>(work),
        {.site = site, .options = &options, .scheduler = state_.get(), .is_root = true});
    [[maybe_unused]] detail::TaskResult ended = finish_run(root);
    if constexpr (!std::is_void_v<detail::ValueOf<Work>>) {
      return ended.value<detail::ValueOf<Work>>();
    }
  }

  /// `weft::spawn` from anywhere. Throws `std::system_error` with `Errc::closed` after `shutdown`.
  template <detail::Spawnable Work>
  WEFT_TYPESTATE(return_typestate(unconsumed))
  Task<detail::ValueOf<Work>> spawn(Work&& work,
                                    std::source_location site = std::source_location::current()) {
    return detail::handle_of<Work>(
        detail::launch(std::forward<Work>(work), {.site = site, .scheduler = state_.get()}));
  }

  template <detail::NameOrOptions Options = TaskOptions, detail::Spawnable Work>
  WEFT_TYPESTATE(return_typestate(unconsumed))
  Task<detail::ValueOf<Work>> spawn(const Options& name_or_options, Work&& work,
                                    std::source_location site = std::source_location::current()) {
    const TaskOptions options = detail::to_options(name_or_options);
    return detail::handle_of<Work>(detail::launch(
        std::forward<Work>(work), {.site = site, .options = &options, .scheduler = state_.get()}));
  }

  /// Refuses tasks from outside, cancels all that exist, waits for them, and stops the workers and
  /// plug-ins. Tasks spawned meanwhile by its own tasks start out cancelled.
  /// Throws `std::logic_error` from one of this scheduler's own tasks.
  void shutdown() { (void)shutdown_within(Duration::max()); }

  /// `shutdown` that waits at most `limit`, in real time. Returns the tasks that have not ended,
  /// which go on running; it may be called again.
  template <class Rep, class Period>
  [[nodiscard]] std::vector<TaskSnapshot> shutdown(std::chrono::duration<Rep, Period> limit) {
    return shutdown_within(saturate(limit));
  }

  std::size_t worker_count() const noexcept;
  SchedulerSnapshot stats() const;

 private:
  void check_may_wait() const;
  detail::TaskResult finish_run(detail::TaskRecord& root);
  std::vector<TaskSnapshot> shutdown_within(Duration limit);

  detail::Abandonable<detail::SchedulerState> state_;
};

/// The figures of the calling task's scheduler. Throws `std::logic_error` if there is none.
SchedulerSnapshot stats();

}  // namespace weft
