#pragma once

#include <weft/core/detail/causes.hpp>
#include <weft/scheduler/detail/group_core.hpp>

namespace weft {

namespace detail {
template <class Body>
class FailFastCall;
}

/// The tasks of one call of `fail_fast_scope`. It is like `Scope`, but a child also fails by
/// returning a failed `Result`. Thread-safe.
class FailFastScope {
 public:
  FailFastScope(const FailFastScope&) = delete;
  FailFastScope& operator=(const FailFastScope&) = delete;

  /// `weft::spawn` as a child of the scope. Its value is discarded, but not its error.
  template <detail::Spawnable Work>
  void spawn(Work&& work, std::source_location site = std::source_location::current()) {
    spawn({}, std::forward<Work>(work), site);
  }

  template <detail::NameOrOptions Options = TaskOptions, detail::Spawnable Work>
  void spawn(const Options& name_or_options, Work&& work,
             std::source_location site = std::source_location::current()) {
    using Child = detail::Keeping<std::decay_t<Work>, FailFastScope>;
    open_.scope.spawn(name_or_options, Child{std::forward<Work>(work), this}, site);
  }

  /// Cancels the body and the children. A child that then gives `cancelled` has not failed.
  void request_cancel() noexcept {
    was_asked_to_cancel_.store(true, std::memory_order_relaxed);
    open_.scope.request_cancel();
  }

 private:
  template <class Body>
  friend class detail::FailFastCall;
  template <class Work, class Sink>
  friend struct detail::Keeping;
  FailFastScope() = default;

  template <class Given>
  void keep(const Given& given) {
    static_assert(detail::Fallible<Given> || !detail::is_expected<Given>,
                  "fail_fast_scope cannot report this error; return a weft::Result, or throw");
    if constexpr (detail::Fallible<Given>) {
      if (!given) fail(detail::to_join_error(given.error()), false);
    }
  }

  void fail(const JoinError& error, bool of_body) {
    if (error.exception()) error.rethrow();
    const bool was_asked = was_asked_to_cancel_.load(std::memory_order_relaxed);
    if (!of_body && was_asked && error == Errc::cancelled) return;
    if (has_error_.exchange(true, std::memory_order_relaxed)) return;
    error_ = error.code();  // read once the children have ended
    open_.scope.request_cancel();
  }

  detail::ScopeAccess open_;
  std::atomic<bool> was_asked_to_cancel_{false};
  std::atomic<bool> has_error_{false};
  std::error_code error_;
};

namespace detail {

template <class Body>
class FailFastCall {
  struct CallBody {
    decltype(auto) operator()() const { return std::invoke(*body, *tasks); }
    Body* body;
    FailFastScope* tasks;
  };

 public:
  using Value = SuccessOf<ValueOf<CallBody>>;

  FailFastCall(Body& body, std::source_location site) {
    tasks_.open_.scope.spawn(Keeping<CallBody, FailFastCall>{{&body, &tasks_}, this}, site);
  }

  template <class Given>
  void keep(Given&& given) {
    body_.keep(std::forward<Given>(given));
    if (body_.error) tasks_.fail(*body_.error, true);
  }

  ScopeEnd end() noexcept { return ScopeEnd(tasks_.open_.scope); }

  /// Inside a `catch`. A task that was cancelled for another's error must not hide that error.
  void rethrow_unless_echo() const {
    if (!tasks_.error_ || !only_says_cancelled(std::current_exception())) throw;
  }

  Result<Value> result() {
    if (tasks_.error_) return std::unexpected(tasks_.error_);
    if constexpr (std::is_void_v<Value>) {
      return {};
    } else {
      return Result<Value>(std::in_place, std::move(*body_.value));
    }
  }

 private:
  MemberReturning<Value> body_;
  FailFastScope tasks_;
};

WEFT_BEGIN_COROUTINE_TEMPLATE
template <class Body>
Co<Result<typename FailFastCall<Body>::Value>> await_fail_fast(Body body,
                                                               std::source_location site) {
  FailFastCall<Body> call(body, site);
  try {
    const Shield shield;
    co_await call.end();
  } catch (...) {
    call.rethrow_unless_echo();
  }
  co_return call.result();
}
WEFT_END_COROUTINE_TEMPLATE

}  // namespace detail

/// `scope` in which the first failure, of `body(FailFastScope&)` or of a child, interrupts all the
/// others, the body too. Once they have ended, an exception is rethrown and a failed `Result` is
/// returned. Otherwise the result holds the body's value.
///
/// The body runs as a task of its own, and may be a coroutine. So it does not hold the caller's
/// locks, and sees only those of its task-locals that are inherited. Children may outlive the
/// body's locals. Throws `std::logic_error` if the caller is not a task.
template <std::invocable<FailFastScope&> Body>
[[nodiscard]] auto fail_fast_scope(Body body,
                                   std::source_location site = std::source_location::current()) {
  detail::FailFastCall<Body> call(body, site);
  try {
    wait_shielded(call.end());
  } catch (...) {
    call.rethrow_unless_echo();
  }
  return call.result();
}

/// `fail_fast_scope` for `co_await`.
template <std::invocable<FailFastScope&> Body>
[[gnu::always_inline]] inline auto async_fail_fast_scope(
    Body&& body, std::source_location site = std::source_location::current()) {
  detail::warn_if_temporary_lambda<Body>();
  return detail::await_fail_fast(std::forward<Body>(body), site);
}

}  // namespace weft
