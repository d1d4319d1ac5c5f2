#pragma once

// Between a task's cancellation and `std::stop_token`. Both classes are guards, to be kept as local
// variables of a task; elsewhere their constructors throw `std::logic_error`. They are left out
// where the standard library has no stop tokens.

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/stop_token.hpp>
#include <weft/scheduler/parker.hpp>
#include <weft/scheduler/scope.hpp>

#if defined(__cpp_lib_jthread)

namespace weft {

/// While it lives, a stop request, earlier ones too, cancels the calling task. Like any
/// cancellation, that lasts for the rest of the task.
class [[nodiscard]] CancelOnStop {
 public:
  explicit CancelOnStop(const std::stop_token& token)
      : callback_(token, Cancel{&detail::current_task_for("weft::CancelOnStop")}) {}

 private:
  struct Cancel {
    void operator()() const noexcept { detail::cancel_task(*task); }
    detail::TaskRecord* task;
  };

  std::stop_callback<Cancel> callback_;
};

/// While it lives, `token()` is stopped when the calling task is cancelled, or when the deadline
/// that is now in force passes. A coroutine watches for that, so stop callbacks run on a worker,
/// and the caller must belong to a scheduler: a `ThreadPool` job is given its joiner's token.
class [[nodiscard]] StopOnCancel {
 public:
  explicit StopOnCancel(std::source_location site = std::source_location::current()) {
    if (weft::cancelled()) source_.request_stop();
    open_.scope.spawn("stop token", watch(), site);
  }
  ~StopOnCancel() {
    is_over_.unpark();
    try {
      open_.wait();
    } catch (...) {
      detail::report("StopOnCancel could not keep watch: " +
                     detail::describe_exception(std::current_exception()));
    }
  }

  std::stop_token token() const noexcept { return source_.get_token(); }

 private:
  Co<> watch() {
    const Result<void> woken = co_await is_over_.async_park();
    if (!woken) source_.request_stop();
  }

  std::stop_source source_;
  Parker is_over_;
  detail::ScopeAccess open_;
};

}  // namespace weft

#endif
