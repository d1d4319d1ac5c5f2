#pragma once

#include <weft/core/detail/locked.hpp>
#include <weft/core/detail/warnings.hpp>
#include <weft/core/interruption.hpp>
#include <weft/core/spin_lock.hpp>
#include <weft/core/wait_list.hpp>
#include <weft/scheduler/detail/launch.hpp>

#include <exception>
#include <vector>

namespace weft {

namespace detail {
class GroupCore;
struct ScopeAccess;
class ScopeEnd;
struct TaskRef;
}  // namespace detail

/// The tasks of one call of `scope`, none of which outlives it. They are cancelled when the task
/// that opened the scope is, unless it opened it behind a `Shield`, and they share the deadline
/// that was in force then. Thread-safe: children may spawn more children.
class Scope {
 public:
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;

  /// `weft::spawn` as a child of the scope. Its value is discarded, with a warning at compile time
  /// if that is a `Result`; see `fail_fast_scope`.
  template <detail::Spawnable Work>
  [[gnu::always_inline]] void spawn(Work&& work,
                                    std::source_location site = std::source_location::current()) {
    detail::warn_if_result<detail::ValueOf<Work>>();
    detail::launch(std::forward<Work>(work), {.site = site, .scope = this});
  }

  template <detail::NameOrOptions Options = TaskOptions, detail::Spawnable Work>
  [[gnu::always_inline]] void spawn(const Options& name_or_options, Work&& work,
                                    std::source_location site = std::source_location::current()) {
    detail::warn_if_result<detail::ValueOf<Work>>();
    const TaskOptions options = detail::to_options(name_or_options);
    detail::launch(std::forward<Work>(work), {.site = site, .options = &options, .scope = this});
  }

  /// Cancels the children, and any that are spawned later.
  void request_cancel() noexcept;

 private:
  friend detail::GroupCore;
  friend detail::ScopeAccess;
  friend detail::ScopeEnd;
  Scope();
  /// For a task group, which no task owns.
  explicit Scope(std::nullptr_t) noexcept {}
  ~Scope();

  /// Under the lock.
  void remove_child(detail::TaskRecord& child) noexcept WEFT_REQUIRES(lock_);
  void mark_cancelled(std::vector<detail::TaskRef>& children);
  bool keep_if_first(const std::exception_ptr& failure) noexcept;

  mutable SpinLock lock_;
  std::vector<detail::TaskRecord*, detail::PoolAllocator<detail::TaskRecord*>> children_
      WEFT_GUARDED_BY(lock_);
  WaitList waiters_ WEFT_GUARDED_BY(lock_);
  bool cancelled_ WEFT_GUARDED_BY(lock_) = false;
  std::exception_ptr first_failure_ WEFT_GUARDED_BY(lock_);

  detail::TaskRecord* owner_ = nullptr;
  TimePoint deadline_ = never;
  bool follows_owner_ = false;
  Scope* outer_ = nullptr;
};

namespace detail {

/// Waits until a scope has no children, and rethrows its first failure.
class ScopeEnd final : public Operation {
 public:
  explicit ScopeEnd(Scope& scope) noexcept : scope_(scope) {}

  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;
  void take(Outcome outcome) const;

 private:
  Scope& scope_;
  WaitNode node_;
};

/// An open scope, and what the rest of the scheduler may do to one.
struct ScopeAccess {
  /// For the body's exception, inside its `catch`.
  void fail_with_current() noexcept;
  void wait();

  static void adopt(Scope& scope, TaskRecord& child);
  static void part_with(Scope& scope, TaskRecord& child) noexcept;
  static void fail(Scope& scope, const std::shared_ptr<const Failure>& failure) noexcept;
  static void cancel_from(Scope* innermost, std::vector<TaskRef>& children);

  Scope scope;
};

}  // namespace detail

/// Calls `body(Scope&)`, waits for every child, and returns what `body` returned. The first
/// exception, from `body` or a child, cancels the children and is rethrown once they have ended.
/// Children may outlive the locals of `body` itself, so they should refer only to what is outside.
/// Throws `std::logic_error` if the caller is not a task.
template <std::invocable<Scope&> Body>
auto scope(Body&& body) {
  using Value = std::remove_cvref_t<std::invoke_result_t<Body, Scope&>>;
  static_assert(!detail::is_co<Value>, "for a coroutine body use co_await weft::async_scope");
  detail::ScopeAccess open;
  std::optional<std::conditional_t<std::is_void_v<Value>, bool, Value>> value;
  try {
    if constexpr (std::is_void_v<Value>) {
      std::forward<Body>(body)(open.scope);
    } else {
      value.emplace(std::forward<Body>(body)(open.scope));
    }
  } catch (...) {
    open.fail_with_current();
  }
  open.wait();
  if constexpr (!std::is_void_v<Value>) return Value(std::move(*value));
}

namespace detail {

WEFT_BEGIN_COROUTINE_TEMPLATE
template <class Body>
Co<> await_scope(Body body) {
  detail::ScopeAccess open;
  try {
    if constexpr (detail::is_co<std::invoke_result_t<Body&, Scope&>>) {
      co_await body(open.scope);
    } else {
      body(open.scope);
    }
  } catch (...) {
    open.fail_with_current();
  }
  const Shield shield;
  co_await detail::ScopeEnd(open.scope);
}
WEFT_END_COROUTINE_TEMPLATE

}  // namespace detail

/// `scope` for `co_await`, which holds no stack while it waits. It keeps a copy of `body`, which
/// returns `void` or `Co<>`.
template <class Body>
  requires std::invocable<std::decay_t<Body>, Scope&>
Co<> async_scope(const Body& body) {
  return detail::await_scope(body);
}

template <std::invocable<Scope&> Body>
  requires(!std::is_reference_v<Body>)
[[gnu::always_inline]] inline Co<> async_scope(Body&& body) {
  detail::warn_if_temporary_lambda<Body>();
  return detail::await_scope(std::forward<Body>(body));
}

}  // namespace weft
