// The calls that take a fork to its worker.

#include <weft/core/detail/compiler.hpp>
#include <weft/scheduler/detail/fork.hpp>

#include <stdexcept>

#include "worker/worker.hpp"

namespace weft::detail {
namespace {

/// No thief looks at a blocking job, so its list stays empty.
WEFT_OPAQUE ForkList& list_of_job_thread() noexcept {
  thread_local ForkList forks;
  return *opaque(&forks);
}

}  // namespace

void begin_outermost_fork(Fork& fork) {
  TaskRecord* const task = TaskRecord::current();
  if (!task || !task->worker()) {
    throw std::logic_error(
        "weft: a parallel call was made with no runtime on this thread; make it inside weft::run, "
        "or in a task of Scheduler::spawn");
  }
  task->need_extras();  // for its pieces, which another thread may add
  set_caller(fork, *task);
  Worker* const worker = Worker::current();
  if (!worker) {
    this_thread().forks = &list_of_job_thread();
    return start_fork(fork);
  }
  worker->picker.note_if_emptied();
  (void)worker->shared.forks.link(fork);
  worker->look_for_thief();
}

void call_thief_for_forks() noexcept { Worker::current()->look_for_thief(); }

}  // namespace weft::detail
