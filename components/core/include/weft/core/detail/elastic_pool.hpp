#pragma once

// Threads for calls that block: they start on demand, and retire when they have long been idle.
//
// Waking a thread costs many times what a short job does. So while jobs are short, one thread is
// counted on for several, and looks for the next a moment before it sleeps. As any job may block
// after all, a *watcher* naps meanwhile, and calls more threads once a job has waited a whole nap.
//
// Invariants, under `mutex_`
// - A thread is *looking* for a job, running one, or asleep. The watcher is one of the sleepers.
// - With no watcher, there are as many lookers as queued jobs, or no other thread can be had.
// - Whoever takes a thread off `sleepers_` counts it as looking, and owes it one `unpark`. The
//   thread waits for that, so its parker outlives the call.
// - While a job is reserved or queued, the last thread does not retire.

#include <weft/core/clock.hpp>
#include <weft/core/detail/linger.hpp>
#include <weft/core/detail/parker.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <mutex>
#include <thread>
#include <vector>

namespace weft::detail {

/// Jobs start in the order given. Thread-safe.
class ElasticPool {
 public:
  using Job = std::function<void()>;

  struct Options {
    std::size_t max_threads = 1;
    /// Starts a thread that calls its argument, or throws `std::system_error`. It may detach the
    /// thread if the pool is never stopped.
    std::function<std::thread(std::function<void()>)> start_thread{};
    Duration idle_life = std::chrono::seconds(10);
  };

  explicit ElasticPool(Options options) noexcept : options_(std::move(options)) {}
  ElasticPool(const ElasticPool&) = delete;
  ElasticPool& operator=(const ElasticPool&) = delete;
  ~ElasticPool() { stop(); }

  /// Makes sure that the `submit` which must follow will be served. Throws `std::system_error` if
  /// the pool has no thread and cannot start one.
  void reserve();
  /// The job must not throw.
  void submit(Job job) noexcept;
  /// Waits for the jobs, and ends the threads. Nothing may be submitted from now on.
  void stop() noexcept;

  std::size_t max_threads() const noexcept { return options_.max_threads; }
  std::size_t queued() const noexcept { return queued_.load(std::memory_order_relaxed); }
  bool has_calling_thread();

 private:
  struct Member {
    std::thread thread;
    std::thread::id id;
    Parker parker;
    bool is_asleep = false;
    Member* next_called = nullptr;
  };
  using Members = std::list<Member>;
  class Locked;

  std::size_t jobs_per_thread() const noexcept;
  void call_enough_threads(Locked& held) noexcept;
  void call_sleeper(Locked& held) noexcept;
  void add_thread();

  void serve(Members::iterator self) noexcept;
  void run_next(Member& self, Locked& held) noexcept;
  bool linger(Locked& held) noexcept;
  bool sleep(Member& self, Locked& held) noexcept;
  bool keep_watch(Member& self, Locked& held) noexcept;
  static bool await_call(Member& self, Locked& held, Duration limit) noexcept;
  void get_up(Member& self) noexcept;

  const Options options_;

  std::mutex mutex_;
  std::deque<Job> queue_;
  std::uint64_t started_ = 0;
  std::size_t reserved_ = 0;
  std::size_t looking_ = 0;
  /// The thread that began the latest job, until that ends.
  const Member* latest_ = nullptr;
  const Member* watcher_ = nullptr;
  /// A moving average.
  Duration job_time_ = thread_wake_time;
  /// Used by the sole looker, without the lock.
  Linger linger_;
  bool stopping_ = false;

  Members members_;
  /// The last is called first, so that threads beyond the need retire.
  std::vector<Member*> sleepers_;
  std::thread retired_;  // joined by the next to retire

  /// The size of `queue_`, for those who do not hold the lock.
  alignas(cache_line) std::atomic<std::size_t> queued_{0};
};

/// For a worker that has run out of tasks. If it has submitted a job to any pool since it last
/// called this, it lingers until `has_work`, as a short job's task will be back at once.
void linger_for_submitted_jobs(const std::function<bool()>& has_work) noexcept;

}  // namespace weft::detail
