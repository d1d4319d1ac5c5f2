#pragma once

// A coroutine never resumes another. It tells its task what comes next and returns to the worker,
// which does it. So a chain of any depth takes constant stack, at any optimisation level.

#include <weft/core/detail/waiting.hpp>
#include <weft/core/detail/warnings.hpp>
#include <weft/core/select.hpp>
#include <weft/scheduler/detail/task_body.hpp>

#include <coroutine>
#include <cstring>
#include <exception>
#include <memory>
#include <source_location>
#include <utility>

namespace weft {
template <class T>
class Co;
}

namespace weft::detail {

class JoinWait;
class Promise;

/// The one word in a `std::source_location`. g++ would keep a copy of that class in the frame for
/// each `co_await`, but not of a pointer.
using RawLocation = const void*;

void step_into(Promise& callee) noexcept;
void step_out(Promise* caller) noexcept;
void step_out(Promise* caller, SmallResult result) noexcept;
void step_wait(Waiting& waiting, bool tried) noexcept;
/// For a wait whose only arm is a `JoinWait`. It goes on until that task has ended.
void step_join(Waiting& waiting, bool tried) noexcept;
void step_yield() noexcept;
[[noreturn]] void rethrow_wait_error();
void set_task_result(std::unique_ptr<TaskBody> result) noexcept;
void fail_current_task(std::exception_ptr exception) noexcept;
[[noreturn]] void throw_empty_coroutine();

struct YieldRequest {
  static bool await_ready() noexcept { return false; }
  static void await_suspend(std::coroutine_handle<> /*self*/) noexcept { step_yield(); }
  static void await_resume() noexcept {}
};

/// Throws what the wait threw.
inline Verdict verdict_of(const Waiting& waiting) {
  const Verdict verdict = waiting.verdict();
  if (verdict.outcome == Outcome::retry) [[unlikely]] {
    rethrow_wait_error();
  }
  return verdict;
}

/// A join, alone or under a timeout.
template <class Awaited>
concept Joining =
    std::derived_from<Awaited, JoinWait> || std::derived_from<typename Awaited::Inner, JoinWait>;

template <class Op>
class OperationAwaiter {
 public:
  explicit OperationAwaiter(Op& op) noexcept : waiting_(op) {}

  static bool await_ready() noexcept { return false; }

  [[gnu::always_inline]] bool await_suspend(std::coroutine_handle<> /*self*/) {
    Op& awaited = op();
    const bool tried = may_try_at_once();
    if (tried && try_sole_arm(awaited)) return false;
    Joining<Op> ? step_join(waiting_, tried) : step_wait(waiting_, tried);
    return true;
  }

  [[gnu::always_inline]] ResultOf<Op> await_resume() {
    return op().take(verdict_of(waiting_).outcome);
  }

 private:
  Op& op() const noexcept { return static_cast<Op&>(waiting_.sole_arm()); }

  Waiting waiting_;
};

template <class Selection>
class SelectionAwaiter {
 public:
  explicit SelectionAwaiter(Selection& selection) noexcept : selection_(&selection) {}

  static bool await_ready() noexcept { return false; }

  bool await_suspend(std::coroutine_handle<> /*self*/) {
    waiting_ = selection_->begin_wait();
    const bool tried = may_try_at_once();
    if (tried && waiting_.try_at_once(selection_->likely_arm())) return false;
    Joining<Selection> ? step_join(waiting_, tried) : step_wait(waiting_, tried);
    return true;
  }

  auto await_resume() { return selection_->end_wait(verdict_of(waiting_)); }

 private:
  Selection* selection_;
  Waiting waiting_;
};

/// Where a called coroutine leaves its outcome, in the caller's frame.
struct Call {
  Promise* caller = nullptr;
  std::exception_ptr exception{};
};

template <class T>
struct CallReturning : Call {
  std::optional<T> result{};
};

template <>
struct CallReturning<void> : Call {};

template <class T>
class CallAwaiter;

/// It is at the same place in the frame whatever the coroutine returns. A frame frees itself.
class Promise {
 public:
  static void* operator new(std::size_t size) { return allocate_block(size); }
  static void operator delete(void* frame, std::size_t size) noexcept { free_block(frame, size); }

  static std::suspend_always initial_suspend() noexcept { return {}; }

  std::suspend_never final_suspend() const noexcept {
    step_out(caller());
    return {};
  }

  void unhandled_exception() const noexcept {
    if (call) {
      call->exception = std::current_exception();
    } else {
      fail_current_task(std::current_exception());
    }
  }

  // Only weft's own things can be awaited: anything else would resume the frame outside its task.

  template <Waitable Op>
  [[gnu::always_inline]] auto await_transform(
      Op&& op, RawLocation at = __builtin_source_location()) noexcept {
    warn_if_temporary_aggregate<Op>();
    awaiting_at = at;
    return OperationAwaiter<std::remove_reference_t<Op>>(op);
  }

  template <Selecting Selection>
  [[gnu::always_inline]] auto await_transform(
      Selection&& selection, RawLocation at = __builtin_source_location()) noexcept {
    warn_if_temporary_aggregate<Selection>();
    awaiting_at = at;
    return SelectionAwaiter<std::remove_reference_t<Selection>>(selection);
  }

  template <class T>
  CallAwaiter<T> await_transform(Co<T>&& callee,
                                 RawLocation at = __builtin_source_location()) noexcept {
    awaiting_at = at;
    return CallAwaiter<T>(*this, callee);
  }

  static YieldRequest await_transform(YieldRequest request) noexcept { return request; }

  std::coroutine_handle<> handle() noexcept {
    return std::coroutine_handle<Promise>::from_promise(*this);
  }

  Promise* caller() const noexcept { return call ? call->caller : nullptr; }

  Call* call = nullptr;  ///< Null for a task's outermost coroutine.
  RawLocation awaiting_at = nullptr;
};

template <class T>
class PromiseOf : public Promise {
 public:
  Co<T> get_return_object() noexcept { return Co<T>(*this); }

  template <class Value = T>
    requires std::convertible_to<Value, T>
  void return_value(Value&& value) {
    if (call) {
      static_cast<CallReturning<T>*>(call)->result.emplace(std::forward<Value>(value));
    } else {
      auto body = std::make_unique<BodyReturning<T>>();
      body->result.emplace(std::forward<Value>(value));
      set_task_result(std::move(body));
    }
  }
};

template <FitsSmallResult T>
class PromiseOf<T> : public Promise {
 public:
  Co<T> get_return_object() noexcept { return Co<T>(*this); }

  void return_value(T value) noexcept {
    if (call) static_cast<CallReturning<T>*>(call)->result.emplace(value);
    std::memcpy(result_.data(), static_cast<const void*>(&value), sizeof(T[1]));
  }

  std::suspend_never final_suspend() const noexcept {
    step_out(caller(), result_);
    return {};
  }

 private:
  SmallResult result_{};
};

template <>
class PromiseOf<void> : public Promise {
 public:
  Co<void> get_return_object() noexcept;
  static void return_void() noexcept {}
};

struct DestroyFrame {
  void operator()(Promise* unstarted) const noexcept { unstarted->handle().destroy(); }
};

using UnstartedFrame = std::unique_ptr<Promise, DestroyFrame>;

template <class T>
class CallAwaiter {
 public:
  CallAwaiter(Promise& caller, Co<T>& callee) noexcept : callee_(&callee) {
    call_.caller = &caller;
  }

  static bool await_ready() noexcept { return false; }

  void await_suspend(std::coroutine_handle<> /*self*/) {
    Promise* callee = release_frame(*callee_).release();
    callee->call = &call_;
    step_into(*callee);
  }

  T await_resume() {
    if (call_.exception) std::rethrow_exception(call_.exception);
    if constexpr (!std::is_void_v<T>) return std::move(*call_.result);
  }

 private:
  Co<T>* callee_;
  CallReturning<T> call_;
};

}  // namespace weft::detail
