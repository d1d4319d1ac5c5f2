#include "scheduler_state.hpp"

#include <stdexcept>

#include "platform/system.hpp"
#include "scheduler_registry.hpp"
#include "settings.hpp"

namespace weft::detail {
namespace {

std::uint64_t next_scheduler_id() noexcept {
  static constinit std::atomic<std::uint64_t> last{0};
  return ++last;
}

Config with_clock(Config config, ManualClock& virtual_clock) {
  if (config.mode == Mode::deterministic && !config.clock) config.clock = &virtual_clock;
  return config;
}

}  // namespace

SchedulerState::SchedulerState(Config given)
    : id(next_scheduler_id()),
      config(with_clock(resolve_settings(std::move(given)), virtual_clock_)),
      has_plain_routing(config.mode != Mode::deterministic && !config.always_migrate),
      seeded(config.mode == Mode::deterministic ? std::make_unique<SeededQueue>(*config.seed)
                                                : nullptr),
      stacks(config.stack_size, Worker::loop),
      workers(make_workers()),
      idle(workers.size()),
      blocking_(std::make_unique<JobPool>(config.max_blocking_threads, this)),
      monitor_(*this),
      numa_distances_(numa_distances()),
      drivers_(config.workers) {
  register_scheduler(*this);
  try {
    start();
  } catch (...) {
    stop();
    unregister_scheduler(*this);
    throw;
  }
}

SchedulerState::~SchedulerState() { unregister_scheduler(*this); }

// In one array, so that `owns` is a range check.
std::span<Worker> SchedulerState::make_workers() {
  const std::size_t count = config.workers + *config.max_extra_workers;
  void* storage = ::operator new(count * sizeof(Worker), std::align_val_t{alignof(Worker)});
  worker_storage_ = {static_cast<Worker*>(storage), {0}};
  for (std::size_t& made = worker_storage_.get_deleter().count; made < count; ++made) {
    std::construct_at(worker_storage_.get() + made, *this, static_cast<std::uint32_t>(made), count);
  }
  return {worker_storage_.get(), count};
}

void SchedulerState::DestroyWorkers::operator()(Worker* first) const noexcept {
  std::destroy_n(first, count);
  ::operator delete(first, std::align_val_t{alignof(Worker)});
}

void SchedulerState::start() {
  for (const auto& plugin : config.plugins) {
    plugin->start(*this);
    ++started_plugins_;
    for (std::size_t worker = 0; worker < config.workers; ++worker) {
      if (Driver* driver = plugin->driver(worker)) drivers_[worker].push_back(driver);
    }
  }
  // A temporary worker borrows the drivers of a permanent one.
  for (Worker& worker : workers) worker.set_drivers(drivers_[worker.index % config.workers]);
  if (config.clock) {
    clock_listener_.emplace(*config.clock, [this] {
      for (std::size_t worker = 0; worker < config.workers; ++worker) wake_worker(worker);
    });
  }
  if (!is_threaded()) return;
  for (Worker& worker : workers.first(config.workers)) start_worker(worker);
  monitor_.start();
}

WEFT_OPAQUE SchedulerState*& SchedulerState::of_this_thread() noexcept {
  static constinit thread_local SchedulerState* owner = nullptr;
  return *opaque(&owner);
}

void SchedulerState::start_worker(Worker& worker) {
  worker.prepare();
  worker.watched_since = std::chrono::steady_clock::now();
  worker.in_service = true;
  worker.thread = std::thread([this, &worker] {
    name_service_thread("weft-worker-" + std::to_string(worker.index));
    of_this_thread() = this;
    worker.serve();
    // A temporary worker may leave tasks, batched I/O, or a wake-up meant for any worker.
    if (worker.is_temporary()) {
      worker.poll_drivers();
      worker.agenda.hand_over();
      wake_any();
      announce_if_drained();
    }
    worker.stalled = false;
    worker.in_service = false;
  });
}

void SchedulerState::stop() noexcept {
  std::call_once(stopped_, [this] {
    while (visitors_ != 0) std::this_thread::yield();
    blocking_->stop();
    const BlockingCall joining;  // a worker may be stopped for a collection that waits for us
    monitor_.stop();
    clock_listener_.reset();
    for (Worker& worker : workers) worker.dismiss();
    for (Worker& worker : workers) {
      if (worker.thread.joinable()) worker.thread.join();
    }
    // A `wake_worker` may still be inside a driver. Later ones find no worker asleep.
    while (visitors_ != 0) std::this_thread::yield();
    while (started_plugins_ > 0) config.plugins[--started_plugins_]->stop();
  });
}

// An outsider counts its task and then reads `ending_`; shutdown sets that and then reads the
// counts. Both are sequentially consistent, so a task is either refused or waited for.
void SchedulerState::admit(Worker* local, bool from_own_task) {
  if (local && from_own_task) return local->counters.spawned.add_alone();
  outside.spawned.add_shared();
  if (from_own_task || (ending_ & stopping) == 0) return;
  count_end_from_outside();
  throw std::system_error(Errc::closed,
                          "weft: cannot spawn on a scheduler that has been shut down");
}

void SchedulerState::count_end_from_outside() noexcept {
  outside.finished.add_shared();
  announce_if_drained();
  if (!is_threaded()) wake_worker(0);
}

// Ends first: the counts only grow, and a task's start is counted before its end.
bool SchedulerState::is_drained() const noexcept {
  const auto total = [&](Counter Counters::* counter) {
    std::uint64_t sum = (outside.*counter).value();
    for (const Worker& worker : workers) sum += (worker.counters.*counter).value();
    return sum;
  };
  const std::uint64_t finished = total(&Counters::finished);
  return finished == total(&Counters::spawned);
}

bool SchedulerState::drain(TimePoint deadline) {
  if (is_drained()) return true;
  if (is_threaded()) {
    if (deadline == never) {
      return drained_.wait_until(never, [this] { return (ending_ & run_failed) != 0; });
    }
    // The caller's own clock may be a manual one, or it may be a task that has no timers.
    if (!this_thread().clock && !Worker::current()) return drained_.wait_until(deadline);
    current_waiter().yield();  // Our tasks may be waiting for one that shares the caller's worker.
    const BlockingCall blocking;
    Parker().park_until(deadline);
    return is_drained();
  }
  check_may_drive();
  if (is_driven_.exchange(true)) {
    throw std::logic_error(
        "weft: another thread is already running this single-threaded scheduler");
  }
  const std::unique_ptr<SchedulerState, void (*)(SchedulerState*)> driving(
      this, [](SchedulerState* self) { self->is_driven_ = false; });
  leave_at = deadline;
  workers.front().prepare();
  workers.front().serve();
  return workers.front().left_drained;
}

void SchedulerState::check_may_drive() const {
  if (is_threaded() || !TaskRecord::current()) return;
  throw std::logic_error("weft: a single-threaded scheduler cannot run inside a task");
}

void SchedulerState::cancel_all() noexcept {
  for (std::size_t slab = 0; !record_slab(slab).empty(); ++slab) {
    for (TaskRecord& task : record_slab(slab)) {
      const TaskId task_id = task.id.load(std::memory_order_acquire);
      if (task_id != 0 && owns(task.last_worker.load(std::memory_order_acquire))) {
        task.request_cancel(task_id);
      }
    }
  }
}

// A spawn from outside fences too, so it sees the flag or the sweep sees its task. One on another
// worker does not, and may slip between them; the caller of `run` is woken to sweep again.
void SchedulerState::fail_run() noexcept {
  ending_ |= run_failed;
  fence(std::memory_order_seq_cst);
  cancel_all();
  drained_.look_again();
}

TimePoint SchedulerState::now() const noexcept {
  return config.clock ? config.clock->now() : std::chrono::steady_clock::now();
}

bool SchedulerState::has_busy_worker() const noexcept {
  return std::ranges::any_of(
      workers, [](const Worker& worker) { return !worker.idle.load(std::memory_order_relaxed); });
}

std::uint32_t SchedulerState::distance(const Worker& from, const Worker& to) const noexcept {
  const std::uint32_t here = from.numa_node.load(std::memory_order_relaxed);
  const std::uint32_t there = to.numa_node.load(std::memory_order_relaxed);
  if (here == there) return 0;
  const bool known = here < numa_distances_.size() && there < numa_distances_[here].size();
  return known ? numa_distances_[here][there] : 255;
}

void SchedulerState::worker_woke(Worker& worker) noexcept {
  if (numa_distances_.size() > 1) worker.numa_node = current_numa_node();
  if (!is_threaded()) return;
  // The monitor may have been resting, and a task that parks now needs the time.
  if (const std::uint32_t time = coarse_time(); time != coarse_now()) {
    monitor_time.store(time, std::memory_order_relaxed);
  }
  monitor_.rouse();
}

TimePoint SchedulerState::cool_stacks() noexcept {
  constexpr Duration period = std::chrono::milliseconds(500);
  constexpr std::size_t stacks_at_once = 512;
  const TimePoint time = std::chrono::steady_clock::now();
  if (time >= next_cooling_) {
    if (stacks.cool_unneeded(stacks_at_once)) return time;
    stacks.begin_period();
    next_cooling_ = time + period;
  }
  return stacks.has_warm() ? next_cooling_ : never;
}

Worker& SchedulerState::worker_to_pin(std::size_t index) {
  if (index < config.workers) return workers[index];
  throw std::out_of_range("weft: cannot pin a task to worker " + std::to_string(index) +
                          "; the workers are 0 to " + std::to_string(config.workers - 1));
}

}  // namespace weft::detail
