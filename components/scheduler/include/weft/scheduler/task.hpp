#pragma once

#include <weft/core/detail/access.hpp>
#include <weft/scheduler/detail/join.hpp>
#include <weft/scheduler/join_error.hpp>

#include <expected>
#include <utility>

namespace weft {

/// The handle of a fiber, a coroutine or a job. It is consumed exactly once, by `join`, `cancel` or
/// `detach`; using it afterwards throws `std::logic_error`.
///
/// Dropping or overwriting a handle that is not consumed aborts, naming the spawn site. While an
/// exception unwinds the stack, it cancels and joins instead.
///
/// A handle may move to any task or thread, and outlive its scheduler. Its const members are
/// thread-safe, though not against consuming it.
template <class T = void>
class [[nodiscard]] WEFT_TYPESTATE(consumable(unconsumed)) Task {
 public:
  using value_type = T;
  using JoinResult = std::expected<T, JoinError>;
  class Join;

  /// Holds no task, like a consumed handle.
  WEFT_TYPESTATE(return_typestate(consumed)) Task() noexcept = default;

  Task(Task&& other) noexcept : record_(std::exchange(other.record_, nullptr)) {}

  Task& operator=(Task&& other) noexcept {
    detail::TaskRecord* dropped = std::exchange(record_, std::exchange(other.record_, nullptr));
    if (dropped) detail::drop_task(*dropped);
    return *this;
  }

  WEFT_TYPESTATE(callable_when("consumed", "unknown")) ~Task() {
    if (record_) detail::drop_task(*record_);
  }

  /// Waits for the task to end, and returns its value or its exception. If the caller is cancelled
  /// or its deadline passes, that is passed on as a cancellation and the wait goes on: the task has
  /// always ended when this returns.
  WEFT_TYPESTATE(set_typestate(consumed)) JoinResult join() {
    return result_of(detail::join_task(release()));
  }

  /// `join` as an operation, which passes on an interruption in the same way. In a select that it
  /// does not win, the handle and the task are left as they were. The handle must stay where it is
  /// during the wait.
  WEFT_TYPESTATE(set_typestate(unknown)) Join async_join() { return Join(*this); }

  /// `request_cancel`, then `join`. To hold no stack meanwhile, a coroutine awaits `async_join`
  /// after `request_cancel`.
  WEFT_TYPESTATE(set_typestate(consumed)) JoinResult cancel() {
    return result_of(detail::cancel_and_join_task(release()));
  }

  /// Lets the task run on by itself. An exception from it goes to `Config::on_unhandled`.
  WEFT_TYPESTATE(set_typestate(consumed)) void detach() { detail::detach_task(release()); }

  /// From now on the task's waits end with `Errc::cancelled`, and those of its scopes' children. It
  /// still runs to its end, also if it has not started yet.
  void request_cancel() const { detail::cancel_task(record()); }

  /// Whether `join` would return at once.
  bool finished() const { return detail::has_finished(record()); }
  TaskId id() const { return detail::id_of(record()); }
  /// Whether it is still to be consumed.
  bool joinable() const noexcept { return record_ != nullptr; }

 private:
  friend detail::Access;
  WEFT_TYPESTATE(return_typestate(unconsumed))
  explicit Task(detail::TaskRecord& record) noexcept : record_(&record) {}

  detail::TaskRecord& record() const {
    if (!record_) detail::throw_empty_handle();
    return *record_;
  }

  detail::TaskRecord& release() {
    detail::TaskRecord& held = record();
    record_ = nullptr;
    return held;
  }

  static JoinResult result_of(detail::TaskResult ended) {
    if (ended.failure) [[unlikely]] {
      return std::unexpected(detail::Access::make<JoinError>(std::move(ended.failure)));
    }
    if constexpr (std::is_void_v<T>) {
      return {};
    } else {
      return JoinResult(std::in_place, ended.value<T>());
    }
  }

  detail::TaskRecord* record_ = nullptr;
};

template <class T>
class [[nodiscard]] Task<T>::Join final : public detail::JoinWait {
 public:
  JoinResult take(Outcome outcome) {
    return result_of(detail::join_after_wait(handle_->release(), outcome));
  }

  static JoinResult decline(Outcome outcome) {
    return std::unexpected(JoinError(to_error(outcome)));
  }

 private:
  friend Task;
  explicit Join(Task& handle) : JoinWait(handle.record()), handle_(&handle) {}

  Task* handle_;
};

}  // namespace weft
