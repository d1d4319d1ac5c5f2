#pragma once

#include <weft/scheduler/co.hpp>
#include <weft/scheduler/task.hpp>
#include <weft/scheduler/task_options.hpp>

#include <concepts>
#include <source_location>

// g++ 12 warns about the frame of any coroutine in a header that is given a lambda.
#if defined(__clang__)
#define WEFT_BEGIN_COROUTINE_TEMPLATE
#define WEFT_END_COROUTINE_TEMPLATE
#else
#define WEFT_BEGIN_COROUTINE_TEMPLATE \
  _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wsubobject-linkage\"")
#define WEFT_END_COROUTINE_TEMPLATE _Pragma("GCC diagnostic pop")
#endif

namespace weft {
class Scope;
}

namespace weft::detail {

struct Fork;
struct GroupMember;
class JobPool;
class SchedulerState;

template <class T>
inline constexpr bool is_co = false;
template <class T>
inline constexpr bool is_co<Co<T>> = true;

template <class Work>
using Returned = std::remove_cvref_t<std::invoke_result_t<std::decay_t<Work>&>>;

template <class Work>
concept Function = std::invocable<std::decay_t<Work>&> && !is_co<Returned<Work>>;

template <class Work>
concept CoroutineFunction = std::invocable<std::decay_t<Work>&> && is_co<Returned<Work>>;

/// A function, a `Co`, or a function that returns a `Co`.
template <class Work>
concept Spawnable = is_co<Work> || Function<Work> || CoroutineFunction<Work>;

template <class Work>
struct ValueOfWork {
  using Type = Returned<Work>;
};
template <class T>
struct ValueOfWork<Co<T>> {
  using Type = T;
};
template <CoroutineFunction Work>
struct ValueOfWork<Work> {
  using Type = typename Returned<Work>::value_type;
};

template <class Work>
using ValueOf = typename ValueOfWork<Work>::Type;

/// How and where a task starts. All but `site` may be left out.
struct Launch {
  std::source_location site;
  const TaskOptions* options = nullptr;
  SchedulerState* scheduler = nullptr;
  Scope* scope = nullptr;
  /// Beside `scope`, for a task of a `TaskGroup`.
  GroupMember* member = nullptr;
  JobPool* pool = nullptr;
  /// The task makes some of this fork's calls, and is its caller's child.
  Fork* fork = nullptr;
  bool blocking = false;
  bool is_root = false;
};

// These own their first argument, also when they throw.
TaskRecord& launch_function(TaskBody* body, const Launch& how);
TaskRecord& launch_coroutine(Promise* frame, const Launch& how);
// The same, and quicker, where only the site is given.
TaskRecord& launch_function(TaskBody* body, std::source_location site);
TaskRecord& launch_coroutine(Promise* frame, std::source_location site);

void run_current_ensure_hooks() noexcept;

/// A coroutine lambda, which its task's `ensure` hooks may still refer to.
template <class Function>
struct KeptFunction {
  template <class Given>
  KeptFunction(std::in_place_t, Given&& given) : function(std::forward<Given>(given)) {}
  KeptFunction(KeptFunction&&) = default;
  ~KeptFunction() {
    if (was_called) run_current_ensure_hooks();
  }

  Function function;
  bool was_called = false;
};

WEFT_BEGIN_COROUTINE_TEMPLATE
/// A coroutine lambda refers to its captures, so they must live in a frame that outlasts it.
template <class Function>
Co<ValueOf<Function>> keep_and_await(KeptFunction<Function> kept) {
  kept.was_called = true;
  co_return co_await kept.function();
}
WEFT_END_COROUTINE_TEMPLATE

template <Spawnable Work, class How = Launch>
TaskRecord& launch(Work&& work, const How& how) {
  if constexpr (is_co<Work>) {
    return launch_coroutine(release_frame(work).release(), how);
  } else if constexpr (CoroutineFunction<Work>) {
    using Kept = KeptFunction<std::decay_t<Work>>;
    return detail::launch(detail::keep_and_await(Kept(std::in_place, std::forward<Work>(work))),
                          how);
  } else {
    using Body = FunctionBody<std::decay_t<Work>, ValueOf<Work>>;
    return launch_function(new Body(std::in_place, std::forward<Work>(work)), how);
  }
}

template <class Work>
WEFT_TYPESTATE(return_typestate(unconsumed))
Task<ValueOf<Work>> handle_of(TaskRecord& task) noexcept {
  return Access::make<Task<ValueOf<Work>>>(task);
}

/// A task's name or its options. As a default template argument, it lets braces mean options.
template <class T>
concept NameOrOptions = std::same_as<T, TaskOptions> || std::convertible_to<T, std::string_view>;

inline TaskOptions to_options(const TaskOptions& options) noexcept { return options; }
inline TaskOptions to_options(std::string_view name) noexcept { return {.name = name}; }

}  // namespace weft::detail
