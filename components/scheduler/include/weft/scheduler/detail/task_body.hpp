#pragma once

#include <weft/scheduler/detail/block_pool.hpp>

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

namespace weft::detail {

/// A coroutine's result that is kept in its task's record, and so needs no `TaskBody`.
using SmallResult = std::array<std::byte, sizeof(void*)>;
template <class T>
concept FitsSmallResult = std::is_scalar_v<T> && sizeof(T) <= sizeof(SmallResult);

/// The typed part of a task: a fiber's function, and the result of either kind.
class TaskBody : public Pooled {
 public:
  TaskBody() = default;
  TaskBody(const TaskBody&) = delete;
  TaskBody& operator=(const TaskBody&) = delete;
  virtual ~TaskBody() = default;

  virtual void run() {}
  /// Captures die with the task, not with its handle: a captured sender must close its channel.
  virtual void drop_function() noexcept {}
};

template <class T>
class BodyReturning : public TaskBody {
 public:
  std::optional<T> result;
};

template <>
class BodyReturning<void> : public TaskBody {};

template <class Function, class T>
class FunctionBody final : public BodyReturning<T> {
 public:
  template <class Given>
  FunctionBody(std::in_place_t, Given&& function)
      : function_(std::in_place, std::forward<Given>(function)) {}

  void run() override {
    if constexpr (std::is_void_v<T>) {
      (void)std::invoke(*function_);
    } else {
      this->result.emplace(std::invoke(*function_));
    }
  }

  void drop_function() noexcept override { function_.reset(); }

 private:
  std::optional<Function> function_;
};

}  // namespace weft::detail
