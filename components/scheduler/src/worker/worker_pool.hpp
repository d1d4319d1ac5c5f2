#pragma once

#include <memory>
#include <vector>

#include "queue/routing.hpp"
#include "stack/stack_pool.hpp"
#include "worker/housekeeping.hpp"
#include "worker/idle_set.hpp"
#include "worker/shared_worker.hpp"

namespace weft::detail {

/// What workers ask of their scheduler. Thread-safe.
class WorkerHost : public TaskOwner {
 public:
  /// Whether every task has ended.
  virtual bool is_drained() const noexcept = 0;
  /// A worker has run out of tasks.
  virtual void announce_if_drained() noexcept = 0;
  /// Whether a job on some thread pool may yet wake a task.
  virtual bool expects_jobs() const noexcept = 0;
  /// For the deterministic mode's worker: whether another thread may.
  virtual bool expects_help() = 0;

 protected:
  ~WorkerHost() = default;
};

/// What one scheduler's workers share. Thread-safe, except where it says otherwise.
class WorkerPool {
 public:
  /// Held by a thread that is not a worker while it queues a task or wakes a worker. The task may
  /// end, and the scheduler be told to stop, before the thread has finished waking a worker for it.
  class OutsideCall {
   public:
    explicit OutsideCall(WorkerPool* pool) noexcept : pool_(pool) {
      if (pool_) ++pool_->outside_calls_;
    }
    OutsideCall(const OutsideCall&) = delete;
    OutsideCall& operator=(const OutsideCall&) = delete;
    ~OutsideCall() {
      if (pool_) --pool_->outside_calls_;
    }

   private:
    WorkerPool* pool_;
  };

  explicit WorkerPool(WorkerHost& scheduler);
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  /// The pool that started the calling thread as a worker or as its monitor, or null.
  static WorkerPool*& of_this_thread() noexcept;

  bool is_threaded() const noexcept { return config.mode == Mode::threaded; }

  /// The permanent workers, and then every spare that there has been a need for.
  std::span<SharedWorker> workers() const noexcept {
    return {storage_.get(), queues.workers().size()};
  }
  std::span<SharedWorker> permanent_workers() const noexcept {
    return {storage_.get(), config.workers};
  }
  WorkerRange range() const noexcept {
    return WorkerRange(std::as_bytes(std::span(storage_.get(), queues.most_workers())));
  }
  /// For one thread at a time, while there are fewer than `queues.most_workers()`.
  SharedWorker& add_worker();
  bool has_worker_to_watch() const noexcept;

  /// `Worker::alert` also knows whom a thief is for.
  [[gnu::always_inline]] void alert(Alert alert) noexcept {
    if (alert.whom != Alert::Whom::nobody) alert_others(alert);
  }
  [[gnu::always_inline]] void look_for_thief(Offer& offer) noexcept {
    if (offer.is_calling() && idle.needs_searcher()) [[unlikely]] {
      recruit(offer);
    }
  }
  void wake_worker(std::size_t worker) noexcept;
  void wake_any() noexcept;
  void dismiss(SharedWorker& worker) noexcept;
  void await_outside_calls() const noexcept;

  WorkerHost& host;
  const Config& config;
  StackPool stacks;
  SharedQueues queues;
  /// Of the permanent workers. Only the monitor wakes a spare.
  alignas(cache_line) IdleSet idle;
  Parker monitor_parker;
  Housekeeping housekeeping{*this};

 private:
  struct DestroyWorkers {
    std::size_t count;
    void operator()(SharedWorker* first) const noexcept;
  };

  void alert_others(Alert alert) noexcept;
  void recruit(Offer& offer) noexcept;

  /// One array, so that `WorkerRange` works. A spare's place is not touched until it is needed.
  alignas(cache_line) std::unique_ptr<SharedWorker, DestroyWorkers> storage_;
  alignas(cache_line) std::atomic<int> outside_calls_{0};
};

}  // namespace weft::detail
