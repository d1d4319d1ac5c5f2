#include "job_pool.hpp"

#include <weft/core/detail/activity.hpp>
#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/trace.hpp>
#include <weft/scheduler/thread_pool.hpp>

#include "scheduler_state.hpp"
#include "settings.hpp"

namespace weft::detail {
namespace {

constinit std::atomic<std::size_t> jobs_in_process{0};

std::unique_ptr<JobPool> make_thread_pool(std::size_t threads) {
  check_range("ThreadPool's thread count", threads, 0, most_pool_threads);
  return std::make_unique<JobPool>(threads ? threads : available_cpus(), nullptr);
}

}  // namespace

JobPool::JobPool(std::size_t max_threads, SchedulerState* scheduler)
    : scheduler_(scheduler),
      threads_({.max_threads = max_threads,
                .start_thread = std::bind_front(&JobPool::start_thread, this)}) {}

void JobPool::stop() noexcept {
  drained_.wait_until(never);
  threads_.stop();
}

bool JobPool::any_job_exists() noexcept { return jobs_in_process > 0; }

void JobPool::reserve_thread() {
  threads_.reserve();
  ++unfinished_;
  ++jobs_in_process;
}

void JobPool::submit(TaskRecord& job) noexcept {
  threads_.submit([this, &job] { run(job); });
}

std::thread JobPool::start_thread(std::function<void()> body) const {
  return std::thread([this, body = std::move(body)] {
    name_service_thread(scheduler_ ? "weft-blocking" : "weft-pool");
    if (scheduler_) this_thread().clock = scheduler_->settings().clock;
    body();
  });
}

void JobPool::run(TaskRecord& job) noexcept {
  const RunningTasks sampled;
  ThreadState& thread = this_thread();
  job.extras()->job_thread = &thread_waiter();
  job.set_status(TaskRecord::Status::running);
  thread.task.store(&job, std::memory_order_release);
  trace(TraceEvent::Kind::run_begin, id_of(job));
  call_body(job);
  clean_up_task(job);
  publish_end(job);
  thread.task.store(nullptr, std::memory_order_relaxed);
  trace(TraceEvent::Kind::run_end, 0);

  --jobs_in_process;
  --unfinished_;
  drained_.announce_if_drained();
  if (scheduler_) scheduler_->count_end_from_outside();
}

}  // namespace weft::detail

namespace weft {

ThreadPool::ThreadPool(std::size_t threads) : pool_(detail::make_thread_pool(threads)) {}

ThreadPool::~ThreadPool() {
  // In a forked child its threads do not exist, and a job that calls `exit` cannot wait for itself.
  if (detail::was_forked() || (pool_->has_calling_thread() && detail::is_inside_exit())) {
    pool_.abandon();
    return;
  }
  if (pool_->has_calling_thread()) {
    detail::fatal("a job destroyed its own ThreadPool, which would wait for that job for ever");
  }
  pool_->stop();
}

std::size_t ThreadPool::max_threads() const noexcept { return pool_->max_threads(); }

}  // namespace weft
