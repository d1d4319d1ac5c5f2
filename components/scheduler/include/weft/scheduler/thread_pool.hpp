#pragma once

#include <weft/core/detail/exit.hpp>
#include <weft/scheduler/detail/launch.hpp>

#include <memory>

namespace weft {

/// Threads for long computations, which would keep a worker from its other tasks. Jobs start in the
/// order given, and a wait inside one blocks its thread. It needs no scheduler. Thread-safe.
class ThreadPool {
 public:
  /// Starts up to `threads` threads as jobs need them; 0 means one per available CPU. Throws
  /// `std::invalid_argument` above 65536.
  explicit ThreadPool(std::size_t threads = 0);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  /// Waits for every job, queued ones too. In a task, that parks it. In one of its jobs it aborts,
  /// unless the job has called `exit`: then the others end with the process.
  ~ThreadPool();

  /// An exception from a detached job is written to standard error. Of `TaskOptions`, the priority
  /// and the worker do not apply.
  template <detail::NameOrOptions Options = TaskOptions, detail::Function Work>
  WEFT_TYPESTATE(return_typestate(unconsumed))
  Task<detail::ValueOf<Work>> spawn(const Options& name_or_options, Work&& work,
                                    std::source_location site = std::source_location::current()) {
    const TaskOptions options = detail::to_options(name_or_options);
    return detail::handle_of<Work>(detail::launch(
        std::forward<Work>(work), {.site = site, .options = &options, .pool = pool_.get()}));
  }

  template <detail::Function Work>
  WEFT_TYPESTATE(return_typestate(unconsumed))
  Task<detail::ValueOf<Work>> spawn(Work&& work,
                                    std::source_location site = std::source_location::current()) {
    return spawn({}, std::forward<Work>(work), site);
  }

  std::size_t max_threads() const noexcept;

 private:
  detail::Abandonable<detail::JobPool> pool_;
};

}  // namespace weft
