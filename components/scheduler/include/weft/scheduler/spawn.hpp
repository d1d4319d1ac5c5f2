#pragma once

#include <weft/scheduler/detail/launch.hpp>

namespace weft {

/// Starts a task on the caller's scheduler. `work` is a function, which becomes a fiber, or a `Co`
/// or a function returning one. It inherits task-locals, but not cancellation or a deadline; for
/// those use a `Scope`. Throws `std::logic_error` if the caller is not a task.
template <detail::Spawnable Work>
WEFT_TYPESTATE(return_typestate(unconsumed))
Task<detail::ValueOf<Work>> spawn(Work&& work,
                                  std::source_location site = std::source_location::current()) {
  return detail::handle_of<Work>(detail::launch(std::forward<Work>(work), site));
}

/// `spawn` with a name or `TaskOptions`.
template <detail::NameOrOptions Options = TaskOptions, detail::Spawnable Work>
WEFT_TYPESTATE(return_typestate(unconsumed))
Task<detail::ValueOf<Work>> spawn(const Options& name_or_options, Work&& work,
                                  std::source_location site = std::source_location::current()) {
  const TaskOptions options = detail::to_options(name_or_options);
  return detail::handle_of<Work>(
      detail::launch(std::forward<Work>(work), {.site = site, .options = &options}));
}

/// Runs a call that blocks its thread on a spare thread, of which there are at most
/// `Config::max_blocking_threads`; further calls queue. Cancellation ends its weft waits and shows
/// in `cancelled()`, but cannot interrupt a system call. Of `TaskOptions`, the priority and the
/// worker do not apply.
template <detail::NameOrOptions Options = TaskOptions, detail::Function Work>
WEFT_TYPESTATE(return_typestate(unconsumed))
Task<detail::ValueOf<Work>> spawn_blocking(
    const Options& name_or_options, Work&& work,
    std::source_location site = std::source_location::current()) {
  const TaskOptions options = detail::to_options(name_or_options);
  return detail::handle_of<Work>(detail::launch(
      std::forward<Work>(work), {.site = site, .options = &options, .blocking = true}));
}

template <detail::Function Work>
WEFT_TYPESTATE(return_typestate(unconsumed))
Task<detail::ValueOf<Work>> spawn_blocking(
    Work&& work, std::source_location site = std::source_location::current()) {
  return weft::spawn_blocking({}, std::forward<Work>(work), site);
}

}  // namespace weft
