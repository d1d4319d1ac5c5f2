// The calls that take a task to its worker.

#include <weft/core/detail/compiler.hpp>
#include <weft/core/trace.hpp>
#include <weft/scheduler/this_task.hpp>

#include <thread>

#include "platform/system.hpp"
#include "worker/job_stack.hpp"
#include "worker/worker.hpp"

namespace weft::detail {
namespace {

// A fiber that a timer or I/O wakes has had time to leave the cache. This fetches what it touches
// from its resumption to its next wait: its own frames above the wait, and the worker's below.
// Unless it is inlined first, g++ takes it for a function without effect, and drops the call.
[[gnu::always_inline]] inline void prefetch_fiber(const TaskRecord& task) noexcept {
  __builtin_prefetch(task.fiber, 1);
  __builtin_prefetch(task.body);
  const auto wait = reinterpret_cast<std::uintptr_t>(task.waiting);
  for (auto line = wait - 8 * cache_line; line < wait + 5 * cache_line; line += cache_line) {
    __builtin_prefetch(reinterpret_cast<const void*>(line), 1);
  }
}

[[gnu::noinline]] void wake_slowly(TaskRecord& task) noexcept {
  if (task.blocks_thread) return task.extras()->job_thread->resume();
  trace(TraceEvent::Kind::wake, id_of(task));
  if (Worker* here = Worker::current(); here && here->fellow_workers.contains(task.worker())) {
    if (task.fiber && here->waker() == Waker::driver && task.worker() == &here->shared) {
      prefetch_fiber(task);
    }
    return here->alert(route_woken(here->picker, task, here->waker()));
  }
  WorkerPool& pool = static_cast<SharedWorker&>(*task.worker()).pool;
  const WorkerPool::OutsideCall call(&pool);
  pool.alert(route_woken_from_outside(pool.queues, task));
}

[[gnu::noinline, gnu::cold]] void wake_timed(TaskRecord& task) noexcept {
  WakeDelays::begin_timing(task);
  wake_slowly(task);
}

}  // namespace

void TaskRecord::park() noexcept {
  if (blocks_thread) return block_thread(*this);
  Worker::current()->suspend(*this, Worker::Departure::park);
}

// The commonest case calls nothing, and so saves no registers.
void TaskRecord::resume() noexcept {
  ThreadState& thread = this_thread();
  if (thread.wakes.is_due()) [[unlikely]] {
    return wake_timed(*this);
  }
  auto* here = static_cast<Worker*>(static_cast<TaskContext*>(thread.worker));
  if (!here || worker() != &here->shared || blocks_thread || is_tracing()) [[unlikely]] {
    return wake_slowly(*this);
  }
  const Waker waker = here->waker();
  if (!goes_next(here->picker, *this, waker) || !here->shared.next.try_push(*this)) [[unlikely]] {
    return wake_slowly(*this);
  }
  here->alert(alert_for_next(waker));
}

bool TaskRecord::check_in() noexcept {
  if (blocks_thread) return thread_waiter().check_in();
  Worker& own = *Worker::current();
  own.run_hooks();
  return own.check_in();
}

void TaskRecord::give_way() noexcept {
  if (!blocks_thread) Worker::current()->suspend(*this, Worker::Departure::yield);
}

}  // namespace weft::detail

namespace weft {

void yield() noexcept {
  detail::TaskRecord* task = detail::TaskRecord::current();
  if (task && !task->blocks_thread) [[likely]] {
    return task->give_way();
  }
  detail::thread_waiter().check_in();
  std::this_thread::yield();
}

std::optional<std::size_t> current_worker() noexcept {
  const detail::Worker* worker = detail::Worker::current();
  if (!worker) return std::nullopt;
  return worker->shared.index;
}

WEFT_OPAQUE std::size_t stack_remaining() noexcept {
  // Not a local's address: AddressSanitizer moves locals off the stack.
  const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  if (const detail::Worker* worker = detail::Worker::current()) {
    return here - reinterpret_cast<std::uintptr_t>(worker->stack().data());
  }
  if (const detail::Fiber* job = detail::current_job_stack()) {
    return here - reinterpret_cast<std::uintptr_t>(job->stack().data());
  }
  thread_local const std::uintptr_t limit = detail::thread_stack_limit();
  return here - limit;
}

}  // namespace weft
