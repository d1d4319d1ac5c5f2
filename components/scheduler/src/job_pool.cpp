#include "job_pool.hpp"

#include <weft/core/detail/cpus.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/trace.hpp>
#include <weft/scheduler/thread_pool.hpp>

#include <algorithm>

#include "scheduler_state.hpp"
#include "settings.hpp"

namespace weft::detail {
namespace {

constexpr std::chrono::seconds job_thread_idle_limit{10};
constinit std::atomic<std::size_t> jobs_in_process{0};

}  // namespace

JobPool::JobPool(std::size_t max_threads, SchedulerState* scheduler)
    : max_threads_(max_threads), scheduler_(scheduler) {}

void JobPool::stop() noexcept {
  drained_.wait_until(never);
  {
    const std::lock_guard held(mutex_);
    stopping_ = true;
  }
  has_job_.notify_all();
  for (std::thread& thread : std::exchange(threads_, {})) thread.join();
  if (retired_.joinable()) retired_.join();
}

bool JobPool::any_job_exists() noexcept { return jobs_in_process > 0; }

bool JobPool::has_calling_thread() {
  const std::lock_guard held(mutex_);
  return std::ranges::count(threads_, std::this_thread::get_id(), &std::thread::get_id) > 0;
}

void JobPool::reserve_thread() {
  const std::lock_guard held(mutex_);
  if (unfinished_ >= threads_.size() && threads_.size() < max_threads_) {
    const auto slot = threads_.emplace(threads_.end());
    try {
      *slot = std::thread([this, slot] { serve(slot); });
    } catch (const std::system_error&) {
      threads_.erase(slot);
      if (threads_.empty()) throw;
    }
  }
  ++unfinished_;
  ++jobs_in_process;
}

void JobPool::submit(TaskRecord& job) noexcept {
  const std::lock_guard held(mutex_);
  queue_.push(job);
  has_job_.notify_one();
}

void JobPool::serve(Threads::iterator self) {
  name_service_thread(scheduler_ ? "weft-blocking" : "weft-pool");
  if (scheduler_) this_thread().clock = scheduler_->settings().clock;
  std::unique_lock held(mutex_);
  while (!stopping_) {
    if (TaskRecord* job = queue_.pop()) {
      held.unlock();
      run(*job);
      held.lock();
    } else if (has_job_.wait_for(held, job_thread_idle_limit) == std::cv_status::timeout &&
               !stopping_ && unfinished_ < threads_.size() && queue_.empty()) {
      std::thread earlier = std::exchange(retired_, std::move(*self));
      threads_.erase(self);
      held.unlock();
      if (earlier.joinable()) earlier.join();
      return;
    }
  }
}

void JobPool::run(TaskRecord& job) noexcept {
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

ThreadPool::ThreadPool(std::size_t threads) {
  detail::check_range("ThreadPool's thread count", threads, 0, detail::most_pool_threads);
  pool_ = std::make_unique<detail::JobPool>(threads ? threads : detail::available_cpus(), nullptr);
}

ThreadPool::~ThreadPool() {
  // Its threads do not exist in a forked child, so they cannot be joined.
  if (detail::was_forked()) {
    std::ignore = pool_.release();
    return;
  }
  if (pool_->has_calling_thread()) {
    detail::fatal("a job destroyed its own ThreadPool, which would wait for that job for ever");
  }
  // Now, as jobs may still spawn others, and libc++ clears `pool_` before it destroys the pool.
  pool_->stop();
}

std::size_t ThreadPool::max_threads() const noexcept { return pool_->max_threads(); }

}  // namespace weft
