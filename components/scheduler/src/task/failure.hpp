#pragma once

#include <weft/core/task_snapshot.hpp>
#include <weft/scheduler/join_error.hpp>

#include <exception>
#include <functional>
#include <memory>
#include <vector>

namespace weft::detail {

class TaskRecord;

/// The exception that ended a task, and where that task came from.
struct Failure {
  Failure() = default;
  Failure(const Failure&) = delete;
  Failure& operator=(const Failure&) = delete;
  ~Failure();

  std::exception_ptr exception;
  std::vector<TaskSnapshot> spawn_chain;
  /// Kept here because a handle may be detached after its scheduler has gone.
  std::function<void(const JoinError&)> handler;
  bool task_was_cancelled = false;
};

std::shared_ptr<const Failure> make_failure(TaskRecord& task, std::exception_ptr exception);
void report_unhandled(const std::shared_ptr<const Failure>& failure) noexcept;

}  // namespace weft::detail
