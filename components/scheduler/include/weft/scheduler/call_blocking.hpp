#pragma once

// A blocking call that its caller can give up on.
//
// If the caller is cancelled or its deadline passes, it gets that error at once. A job that has not
// begun is then never called. One that has is cancelled and detached: its value is dropped, its
// exception goes to `Config::on_unhandled`, and `run` or the pool still waits for it at the end.
// So the job must own all that it uses, and not refer to the caller's variables.

#include <weft/core/detail/warnings.hpp>
#include <weft/scheduler/detail/group_core.hpp>
#include <weft/scheduler/spawn.hpp>
#include <weft/scheduler/thread_pool.hpp>

namespace weft {

namespace detail {

/// A job's value, or its failed `Result` or its exception as a `JoinError`.
template <class Work>
using BlockingResult = std::expected<SuccessOf<ValueOf<Work>>, JoinError>;

template <class Work>
class DroppableJob {
 public:
  using Answer = BlockingResult<Work>;

  explicit DroppableJob(Work work) : work_(std::move(work)) {}

  Answer operator()() {
    if (weft::cancelled()) return std::unexpected(JoinError(Errc::cancelled));
    MemberReturning<typename Answer::value_type> kept;
    if constexpr (std::is_void_v<ValueOf<Work>>) {
      std::invoke(work_);
    } else {
      kept.keep(std::invoke(work_));
    }
    return kept.take();
  }

 private:
  Work work_;
};

/// A job that is let go unless it has been joined.
template <class Work>
class AbandonableJob {
 public:
  using Answer = BlockingResult<Work>;

  AbandonableJob(ThreadPool* pool, Work work, std::source_location site) {
    if (weft::cancelled()) return;
    DroppableJob<Work> job(std::move(work));
    job_ = pool ? pool->spawn({}, std::move(job), site)
                : weft::spawn_blocking({}, std::move(job), site);
  }
  AbandonableJob(const AbandonableJob&) = delete;
  AbandonableJob& operator=(const AbandonableJob&) = delete;
  ~AbandonableJob() {
    if (!job_.joinable()) return;
    job_.request_cancel();
    job_.detach();
  }

  // An interrupted select, unlike a plain wait, does not go on until the job has ended.
  Answer wait() { return job_.joinable() ? flatten(weft::select(job_.async_join())) : refusal(); }

  WEFT_BEGIN_COROUTINE_TEMPLATE
  static Co<Answer> await(ThreadPool* pool, Work work, std::source_location site) {
    AbandonableJob call(pool, std::move(work), site);
    if (!call.job_.joinable()) co_return refusal();
    auto selected = co_await weft::async_select(call.job_.async_join());
    co_return flatten(std::move(selected));
  }
  WEFT_END_COROUTINE_TEMPLATE

 private:
  static Answer refusal() { return std::unexpected(JoinError(Errc::cancelled)); }

  static Answer flatten(std::variant<std::expected<Answer, JoinError>> selected) {
    auto& joined = std::get<0>(selected);
    if (!joined) return std::unexpected(std::move(joined.error()));
    return std::move(*joined);
  }

  Task<Answer> job_;
};

}  // namespace detail

/// Calls `work` as `spawn_blocking` would, and waits for it until the caller is interrupted. Gives
/// a `std::expected` of its value and `JoinError`, which stands for an exception, a failed `Result`
/// that it returned, `cancelled` or `timed_out`.
template <detail::Function Work>
[[nodiscard]] detail::BlockingResult<Work> call_blocking(
    Work work, std::source_location site = std::source_location::current()) {
  return detail::AbandonableJob<Work>(nullptr, std::move(work), site).wait();
}

/// The same on a thread of `pool`, from a task or a plain thread.
template <detail::Function Work>
[[nodiscard]] detail::BlockingResult<Work> call_blocking(
    ThreadPool& pool, Work work, std::source_location site = std::source_location::current()) {
  return detail::AbandonableJob<Work>(&pool, std::move(work), site).wait();
}

/// `call_blocking` for `co_await`.
template <detail::Function Work>
[[gnu::always_inline]] inline Co<detail::BlockingResult<Work>> async_call_blocking(
    Work&& work, std::source_location site = std::source_location::current()) {
  detail::warn_if_temporary_lambda<Work>();
  return detail::AbandonableJob<std::decay_t<Work>>::await(nullptr, std::forward<Work>(work), site);
}

template <detail::Function Work>
[[gnu::always_inline]] inline Co<detail::BlockingResult<Work>> async_call_blocking(
    ThreadPool& pool, Work&& work, std::source_location site = std::source_location::current()) {
  detail::warn_if_temporary_lambda<Work>();
  return detail::AbandonableJob<std::decay_t<Work>>::await(&pool, std::forward<Work>(work), site);
}

}  // namespace weft
