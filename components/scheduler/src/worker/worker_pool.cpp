#include "worker/worker_pool.hpp"

#include <weft/core/detail/compiler.hpp>

#include <algorithm>
#include <thread>

#include "platform/system.hpp"
#include "worker/worker.hpp"

namespace weft::detail {

WorkerPool::WorkerPool(WorkerHost& scheduler)
    : host(scheduler),
      config(scheduler.settings()),
      stacks(config.stack_size, Worker::loop),
      queues(config, numa_distances()),
      idle(config.workers),
      storage_(
          static_cast<SharedWorker*>(::operator new(queues.most_workers() * sizeof(SharedWorker),
                                                    std::align_val_t{alignof(SharedWorker)})),
          {0}) {
  enable_fencing_all_threads();
  for (std::size_t count = 0; count < config.workers; ++count) add_worker();
}

void WorkerPool::DestroyWorkers::operator()(SharedWorker* first) const noexcept {
  std::destroy_n(first, count);
  ::operator delete(first, std::align_val_t{alignof(SharedWorker)});
}

WEFT_OPAQUE WorkerPool*& WorkerPool::of_this_thread() noexcept {
  static constinit thread_local WorkerPool* owner = nullptr;
  return *opaque(&owner);
}

SharedWorker& WorkerPool::add_worker() {
  std::size_t& count = storage_.get_deleter().count;
  SharedWorker& worker =
      *std::construct_at(storage_.get() + count, *this, host, static_cast<std::uint32_t>(count),
                         streak_that_earns_bias());
  ++count;
  if (worker.is_spare) worker.set_drivers(workers()[worker.index % config.workers].drivers);
  queues.add_worker(worker);
  return worker;
}

bool WorkerPool::has_worker_to_watch() const noexcept {
  return std::ranges::any_of(workers(), &SharedWorker::is_worth_watching);
}

[[gnu::noinline]] void WorkerPool::alert_others(Alert alert) noexcept {
  if (alert.whom == Alert::Whom::anybody) return wake_any();
  SharedWorker& worker = permanent_workers()[alert.worker];
  if (idle.notify(alert.worker)) {
    worker.signal();
  } else if (alert.whom == Alert::Whom::worker_or_thief &&
             !worker.idle.load(std::memory_order_relaxed)) {
    look_for_thief(worker.offer);
  }
}

void WorkerPool::wake_worker(std::size_t worker) noexcept {
  const OutsideCall call(this);
  if (idle.notify(worker)) permanent_workers()[worker].signal();
}

void WorkerPool::wake_any() noexcept {
  if (const auto sleeper = idle.notify_any()) permanent_workers()[*sleeper].signal();
}

[[gnu::noinline]] void WorkerPool::recruit(Offer& offer) noexcept {
  const auto sleeper = idle.recruit();
  if (!sleeper) return;
  offer.called_thief();
  permanent_workers()[*sleeper].signal();
}

void WorkerPool::dismiss(SharedWorker& worker) noexcept {
  worker.dismissed = true;
  worker.is_spare ? worker.signal() : wake_worker(worker.index);
}

void WorkerPool::await_outside_calls() const noexcept {
  while (outside_calls_ != 0) std::this_thread::yield();
}

}  // namespace weft::detail
