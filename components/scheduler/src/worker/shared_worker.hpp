#pragma once

#include <weft/core/detail/activity.hpp>
#include <weft/core/detail/countdown.hpp>
#include <weft/core/detail/locked.hpp>
#include <weft/core/detail/parker.hpp>
#include <weft/core/driver.hpp>

#include <atomic>
#include <span>

#include "queue/queues.hpp"
#include "worker/wake_delays.hpp"

namespace weft::detail {

class Worker;
class WorkerPool;

/// The part of a worker that any thread may use. It lives as long as the scheduler, while the rest,
/// `Worker`, belongs to one thread and ends with it.
struct alignas(2 * cache_line) SharedWorker : WorkerQueues {
  SharedWorker(WorkerPool& its_pool, TaskOwner& scheduler, std::uint32_t number,
               std::uint32_t bias_after)
      : WorkerQueues(scheduler, number, bias_after), pool(its_pool) {}

  /// A spare borrows those of a permanent worker, and does not sleep in them.
  void set_drivers(std::span<Driver* const> given) noexcept {
    drivers = given;
    for (Driver* driver : drivers) {
      if (!is_spare && driver->can_sleep()) sleeps_in = driver;
    }
  }

  void poll_drivers() const noexcept {
    for (Driver* driver : drivers) driver->poll();
  }

  /// Ends its current sleep or its next. For a permanent worker `IdleSet` says who must.
  void signal() noexcept { sleeps_in ? sleeps_in->wake() : parker.unpark(); }

  /// For its thread, with null when it stops serving.
  void set_countdown(Countdown* countdown) noexcept {
    const Locked held(countdown_lock_);
    countdown_ = countdown;
  }
  /// As `Countdown::request`.
  bool request_check_in() noexcept {
    const Locked held(countdown_lock_);
    return !countdown_ || countdown_->request();
  }

  WorkerPool& pool;
  // Constant while it is in service.
  std::span<Driver* const> drivers;
  Driver* sleeps_in = nullptr;  // null for `parker`

  Parker parker;
  std::atomic<bool> dismissed{false};

  // Written by its thread.
  std::atomic<const Worker*> own_part{nullptr};  // only for the scan for leaks
  std::atomic<TaskId> thread_id{0};
  std::atomic<std::uint64_t> system_thread{0};
  alignas(cache_line) std::atomic<TaskRecord*> running{nullptr};
  BusyClock busy;
  WakeDelays wake_delays;

 private:
  alignas(cache_line) SpinLock countdown_lock_;  // keeps the thread, which owns it, from ending
  Countdown* countdown_ WEFT_GUARDED_BY(countdown_lock_) = nullptr;
};

}  // namespace weft::detail
