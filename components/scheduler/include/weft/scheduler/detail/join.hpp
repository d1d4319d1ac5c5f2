#pragma once

#include <weft/core/operation.hpp>
#include <weft/scheduler/detail/task_body.hpp>
#include <weft/scheduler/join_error.hpp>

#include <cstring>
#include <memory>

// Clang's -Wconsumed follows a handle through a function.
#if defined(__clang__)
#define WEFT_TYPESTATE(...) [[clang::__VA_ARGS__]]
#else
#define WEFT_TYPESTATE(...)
#endif

namespace weft::detail {

class TaskRecord;

/// What a task leaves behind.
struct TaskResult {
  std::unique_ptr<TaskBody> body;
  std::shared_ptr<const Failure> failure;
  SmallResult small_result;

  /// Unless it failed.
  template <class T>
  decltype(auto) value() noexcept {
    if constexpr (FitsSmallResult<T>) {
      std::remove_cv_t<T> value{};
      std::memcpy(static_cast<void*>(&value), small_result.data(), sizeof(T[1]));
      return T{body ? *static_cast<BodyReturning<T>&>(*body).result : value};
    } else {
      return std::move(*static_cast<BodyReturning<T>&>(*body).result);
    }
  }
};

// The first five give up the caller's hold on the record.
TaskResult join_task(TaskRecord& task);
TaskResult cancel_and_join_task(TaskRecord& task);
/// Ends a `JoinWait` that came to `outcome`.
TaskResult join_after_wait(TaskRecord& task, Outcome outcome);
void detach_task(TaskRecord& task) noexcept;
void drop_task(TaskRecord& task) noexcept;
void cancel_task(TaskRecord& task) noexcept;
bool has_finished(const TaskRecord& task) noexcept;
TaskId id_of(const TaskRecord& task) noexcept;
/// Throws `std::logic_error`, naming `call`, on a plain thread.
TaskRecord& current_task_for(const char* call);
[[noreturn]] void throw_empty_handle();

class JoinWait : public Operation {
 public:
  bool try_complete() final { return has_finished(*task_); }
  bool enlist(Ticket ticket) noexcept final;
  void withdraw() noexcept final;
  WaitTarget describe() const final;
  void pass_on_interruption() const noexcept;

 protected:
  explicit JoinWait(TaskRecord& task) noexcept : task_(&task) {}
  JoinWait(const JoinWait&) = default;
  ~JoinWait() = default;

 private:
  TaskRecord* task_;
  Ticket ticket_;
};

}  // namespace weft::detail
