#pragma once

// Where runnable tasks stand. Nothing in this folder starts a thread, blocks or reads a clock, so
// tests/simulation runs it as it is shipped. routing.hpp puts tasks into the queues, picker.hpp
// takes them out, and spare_policy.hpp says when more workers are needed.

#include <array>
#include <atomic>
#include <memory>
#include <vector>

#include "queue/bundle.hpp"
#include "queue/offer.hpp"
#include "queue/seeded_queue.hpp"
#include "queue/shared_queue.hpp"
#include "queue/tree_queue.hpp"
#include "task/forks.hpp"
#include "task/task_owner.hpp"

namespace weft::detail {

using TaskQueue = SharedQueue<TaskRecord>;
/// It owns the bundles in it.
using BundleQueue = SharedQueue<Bundle>;
using TaskBatch = std::array<TaskRecord*, 128>;

/// The most spare workers, if `Config::max_extra_workers` sets no limit.
inline constexpr std::size_t most_spare_workers = 1024;

/// What a worker takes from the shared queues; each includes those before it. A permanent worker's
/// is always `all`.
enum class Duty : std::uint8_t { none, woken, arrivals, all };

/// One worker's queues, and what others must know to send it tasks.
struct WorkerQueues : WorkerInfo {
  WorkerQueues(TaskOwner& scheduler, std::uint32_t number, std::uint32_t bias_after);

  /// Whether there are tasks that another worker could run.
  [[gnu::always_inline]] bool has_backlog() const noexcept {
    return !ready.empty() || !unstarted.empty() || !next.empty() || !inbox.empty() ||
           !bundles.empty();
  }
  bool is_worth_watching() const noexcept {
    return !idle.load(std::memory_order_relaxed) && offer.is_open();
  }
  bool has_pinned() const noexcept {
    return !pinned.empty() || !pinned_woken.empty() || pinned_next.load(std::memory_order_relaxed);
  }
  /// Not counting `unstarted` and `bundles`.
  std::size_t loose_tasks() const noexcept;

  // The worker pushes to these three, and anybody may steal.

  /// The task that the running one woke last, whose data is in cache. It goes on with this turn.
  RunQueue<TaskRecord> next;
  /// Stands still for as long as there is a backlog.
  Atomic<std::uint32_t> times_emptied{0};
  /// Tasks that wait for a turn of their own, oldest first.
  RunQueue<TaskRecord> ready;
  /// Tasks that were spawned in this turn.
  RunQueue<TaskRecord> unstarted;
  /// They wait in line with `ready`; see `Bundle::place`. The worker pushes, and anybody may steal.
  BundleQueue bundles;
  /// `next` for a pinned task. Only the worker changes it.
  std::atomic<TaskRecord*> pinned_next{nullptr};

  /// The running task's calls that could become tasks.
  alignas(cache_line) ForkList forks;

  // Any thread pushes to these three, and then alerts the worker.

  /// Tasks woken by a timer, I/O or another thread.
  alignas(cache_line) TaskQueue inbox;
  /// `inbox` and `ready` for tasks that may run nowhere else.
  TaskQueue pinned_woken;
  TreeQueue pinned;

  // Seldom written.

  alignas(cache_line) const bool is_spare;
  /// The worker is looking for tasks, asleep, or not in service.
  std::atomic<bool> idle{true};
  std::atomic<bool> stuck{false};
  /// Its `unstarted` tasks have been moved to `SharedQueues::bundles`.
  std::atomic<bool> lost_unstarted{false};
  std::atomic<Duty> duty;
  std::atomic<std::uint32_t> numa_node{0};
  Offer offer;
};

/// The queues of all workers together. Thread-safe, except that one thread at a time adds workers.
class SharedQueues {
 public:
  SharedQueues(const Config& config, std::vector<std::vector<std::uint32_t>> numa_distances);

  /// In order of their indices, the permanent ones first.
  void add_worker(WorkerQueues& worker) noexcept;
  std::span<WorkerQueues* const> workers() const noexcept {
    return std::span(workers_).first(worker_count_.load());
  }
  std::size_t most_workers() const noexcept { return workers_.size(); }
  bool has_many_numa_nodes() const noexcept { return numa_distances_.size() > 1; }
  std::uint32_t distance(const WorkerQueues& from, const WorkerQueues& to) const noexcept;

  /// How many turns wait that need at least `duty`.
  std::size_t waiting_for(Duty duty) const noexcept;
  /// Whether a worker with `duty` would find a task.
  bool has_work(Duty duty = Duty::all) const noexcept;

  /// Moves all of a stuck or leaving worker's tasks here, except pinned ones. True if it had any.
  bool take_over(WorkerQueues& worker) noexcept;

  const std::size_t permanent_workers;
  const bool always_migrate;
  /// If set, it takes the place of all other queues.
  const std::unique_ptr<SeededQueue> seeded;
  const bool has_plain_routing;

  // Read between any two tasks.
  alignas(cache_line) TreeQueue high;
  TreeQueue low;

  /// Woken tasks whose worker is stuck or far behind.
  alignas(cache_line) TaskQueue woken;
  /// Tasks that other threads have spawned.
  TaskQueue arrivals;
  /// The rest of what `take_over` has moved.
  alignas(cache_line) TaskQueue ready;
  BundleQueue bundles;

 private:
  alignas(cache_line) std::vector<WorkerQueues*> workers_;
  std::atomic<std::size_t> worker_count_{0};
  const std::vector<std::vector<std::uint32_t>> numa_distances_;
};

}  // namespace weft::detail
