#include "thread_activity.hpp"

#include <weft/core/detail/system_thread.hpp>

#include <mutex>

#include "thread_record.hpp"

namespace weft::detail {
namespace {

ThreadActivity& own_activity() noexcept { return ThreadRecord::of(this_thread()).activity; }

void become_awake() noexcept {
  own_activity().is_awake = true;
  if (sampler_rest.is_resting && sampler_rest.is_resting.exchange(false)) {
    sampler_rest.parker.unpark();
  }
}

void set_own_gauges(const WorkerGauges& worker) noexcept {
  ThreadActivity& activity = own_activity();
  const std::lock_guard held(activity.lock);
  activity.worker = worker;
}

}  // namespace

constinit SamplerRest sampler_rest;

void ThreadActivity::adopt_calling_thread() noexcept {
  handle = pthread_self();
  system_thread = current_system_thread();
  cpu_clock = current_cpu_clock();
  is_awake = false;
}

RunningTasks::RunningTasks(const WorkerGauges& worker) noexcept {
  if (worker.busy) set_own_gauges(worker);
  become_awake();
}

RunningTasks::~RunningTasks() {
  ThreadActivity& activity = own_activity();
  activity.is_awake.store(false, std::memory_order_relaxed);
  if (activity.worker.busy) set_own_gauges({});
}

Sleeping::Sleeping() noexcept
    : was_awake_(own_activity().is_awake.load(std::memory_order_relaxed)) {
  own_activity().is_awake.store(false, std::memory_order_relaxed);
  this_thread().wakes.expect_fewer();
}

Sleeping::~Sleeping() {
  if (was_awake_) become_awake();
}

}  // namespace weft::detail
