#include "worker.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/trace.hpp>
#include <weft/scheduler/detail/promise.hpp>

#include <cxxabi.h>

#include "overflow_watch.hpp"
#include "platform/system.hpp"
#include "scheduler_state.hpp"

#if defined(_LIBCPP_VERSION)
namespace __cxxabiv1 {
extern "C" void* __cxa_get_globals();  // libc++abi has it, but does not declare it
}
#endif

namespace weft::detail {
namespace {

constexpr std::size_t most_spare_stacks = 32;

// Ending a bias interrupts every worker, so the more there are, the longer it takes to earn one.
std::uint32_t turns_before_bias(std::size_t workers) noexcept {
  constexpr std::size_t per_worker = 2048;
  return enable_fencing_all_threads() ? static_cast<std::uint32_t>(per_worker * workers) : 0;
}

/// Runs a coroutine until it must leave the worker: `Step::wait`, `yield` or `done`. It may have
/// blocked and moved meanwhile.
[[gnu::always_inline]] inline TaskRecord::Step run_coroutine(TaskRecord& task) noexcept {
  using Step = TaskRecord::Step;
  for (Step step = task.step();;) {
    if ((step == Step::wait || step == Step::wait_after_turn) && !advance_wait(task)) {
      return Step::wait;
    }
    task.set_step(Step::resume);
    task.frame->handle().resume();
    step = task.step();
    if (step == Step::done) return Step::done;
    if (step == Step::yield || step == Step::wait_after_turn) return Step::yield;
  }
}

}  // namespace

Worker::Worker(SchedulerState& owner, std::uint32_t number, std::size_t all_workers)
    : scheduler(owner),
      index(number),
      agenda(owner, static_cast<std::uint32_t>(owner.config.local_queue_size),
             turns_before_bias(owner.config.workers)),
      steal_policy_(all_workers) {
  spare_stacks_.reserve(most_spare_stacks);
}

bool Worker::is_temporary() const noexcept { return index >= scheduler.config.workers; }

void Worker::prepare() {
  if (spare_stacks_.empty()) spare_stacks_.push_back(&scheduler.stacks.take());
  dismissed_ = false;
  left_drained = false;
}

void Worker::set_drivers(std::span<Driver* const> drivers) noexcept {
  drivers_ = drivers;
  if (is_temporary()) return;
  for (Driver* driver : drivers) {
    if (driver->can_sleep()) sleeper_ = driver;
  }
}

void Worker::serve() {
  const OverflowWatch watch;
  if (auto hooks = relay_to_thread_hooks()) hooks_.push_back(std::move(hooks));
  for (const auto& plugin : scheduler.config.plugins) {
    if (auto hooks = plugin->attach_thread()) hooks_.push_back(std::move(hooks));
  }
  ThreadState& state = this_thread();
  thread_ = &state;
  state.worker = this;
  state.drivers = drivers_;
  for (Driver* driver : drivers_) {
    if (driver->alarms()) state.alarms = driver->alarms();
  }
  ManualClock* const outer_clock = std::exchange(state.clock, scheduler.config.clock);
  // Enrolling seeds the generator, so that comes first.
  thread_id = thread_waiter().id.load();
  if (scheduler.seeded) state.random = *scheduler.config.seed | 1;
  exceptions_ = reinterpret_cast<ExceptionState*>(abi::__cxa_get_globals());
  numa_node = current_numa_node();
  idle = false;

  Fiber own_stack;
  fiber_ = own_stack_ = &own_stack;
  switch_to(take_stack(), Departure::none, nullptr);
  fiber_ = own_stack_ = from = nullptr;

  idle = true;
  scheduler.stacks.give(spare_stacks_);
  spare_stacks_.clear();
  state.worker = nullptr;
  state.drivers = {};
  state.alarms = nullptr;
  state.clock = outer_clock;
  while (!hooks_.empty()) hooks_.pop_back();
}

void Worker::loop(Handover& first) noexcept {
  Worker* worker = &static_cast<Worker&>(first);
  worker->complete_switch();
  for (;;) {
    TaskRecord* task = std::exchange(worker->chosen_, nullptr);
    if (!task) task = worker->next_task();
    if (!task) task = worker->await_task();
    if (task && !task->fiber) {
      worker = &worker->run(*task);
    } else {
      Fiber& target = task ? *task->fiber : *worker->own_stack_;
      worker = &worker->switch_to(target, Departure::loop, nullptr);
    }
  }
}

[[gnu::always_inline]] inline Worker& Worker::run(TaskRecord& task) noexcept {
  begin_run(task);
  // The task may take this stack, and the loop must then have another.
  const std::exception_ptr no_stack = spare_stacks_.empty() ? reserve_stack() : nullptr;
  if (task.step() != TaskRecord::Step::call) {
    if (const auto stop = run_coroutine(task); stop != TaskRecord::Step::done) {
      Worker& worker = *task.worker();
      worker.end_run();
      worker.depart(task, stop == TaskRecord::Step::wait ? Departure::park : Departure::yield);
      return worker;
    }
  } else if (no_stack) [[unlikely]] {
    fail_current_task(no_stack);
  } else {
    call_body(task);
  }
  if (task.extras() || task.body) clean_up_task(task);
  publish_end(task);
  Worker& worker = *current();
  worker.handing_off_ = false;
  worker.end_run();
  worker.counters.finished.add_alone();
  return worker;
}

void Worker::suspend(TaskRecord& task, Departure how) noexcept {
  end_run();
  task.set_status(parks_as_);  // already, as the choice of the next task depends on it
  TaskRecord* next = next_task();
  if (!next && how == Departure::yield && !should_leave()) {
    next = take_periodic();
    if (!next) next = agenda.take();
    if (!next && !scheduler.config.always_migrate) return begin_run(task);
  }
  Fiber* target = next ? next->fiber : nullptr;
  if (!target) {
    chosen_ = next;
    target = &take_stack();
  }
  task.fiber = fiber_;
  Worker& worker = switch_to(*target, how, &task);
  task.fiber = nullptr;
  worker.begin_run(task);
}

[[gnu::always_inline]] inline Worker& Worker::switch_to(Fiber& target, Departure how,
                                                        TaskRecord* departing) noexcept {
  departure_ = how;
  departing_ = departing;
  // The C++ runtime keeps exceptions in flight per thread, but they belong to the stack.
  const ExceptionState own_exceptions = std::exchange(*exceptions_, {});
  Fiber& self = *std::exchange(fiber_, &target);
  auto& worker = static_cast<Worker&>(self.switch_to(target, *this));
  *worker.exceptions_ = own_exceptions;
  worker.complete_switch();
  return worker;
}

[[gnu::always_inline]] inline void Worker::complete_switch() noexcept {
  if (departing_) {
    depart(*departing_, departure_);
  } else if (departure_ == Departure::loop) {
    keep_stack(*from);
  }
}

[[gnu::always_inline]] inline void Worker::depart(TaskRecord& task, Departure how) noexcept {
  if (how == Departure::yield) return requeue(task);
  task.set_status(std::exchange(parks_as_, TaskRecord::Status::runnable));
  task.parked_at = scheduler.coarse_now();
  if (!task.waiting->commit_park(task)) requeue(task);
}

[[gnu::always_inline]] inline void Worker::requeue(TaskRecord& task) noexcept {
  task.set_status(TaskRecord::Status::runnable);
  if (scheduler.needs_special_route(task)) [[unlikely]] {
    return scheduler.route_special(task);
  }
  agenda.push_last(task);
  scheduler.ask_for_help();
}

[[gnu::always_inline]] inline void Worker::begin_run(TaskRecord& task) noexcept {
  task.last_worker.store(this, std::memory_order_relaxed);
  task.set_status(TaskRecord::Status::running);
  thread_->task.store(&task, std::memory_order_release);
  thread_->turn_left = operations_per_turn;
  running_.store(&task, std::memory_order_release);
  counters.runs.add_alone();
  if (is_tracing()) [[unlikely]] {
    traced_run_ = true;
    trace(TraceEvent::Kind::run_begin, id_of(task));
  }
}

[[gnu::always_inline]] inline void Worker::end_run() noexcept {
  thread_->task.store(nullptr, std::memory_order_relaxed);
  running_.store(nullptr, std::memory_order_relaxed);
  if (traced_run_) [[unlikely]] {
    traced_run_ = false;
    trace(TraceEvent::Kind::run_end, 0);
  }
}

void Worker::run_hooks() const noexcept {
  for (const auto& hooks : hooks_) hooks->between_tasks();
}

void Worker::poll_drivers() const noexcept {
  for (Driver* driver : drivers_) driver->poll();
}

[[gnu::always_inline]] inline TaskRecord* Worker::next_task() noexcept {
  if (!hooks_.empty()) run_hooks();
  // By time as well as by count, for the sake of tasks that each run long.
  if (--until_poll_ < 0 || polled_at_ != scheduler.monitor_time.load(std::memory_order_relaxed))
      [[unlikely]] {
    if (should_leave()) return nullptr;
    if (TaskRecord* task = take_periodic()) return task;
  }
  if (!scheduler.high.empty() || !scheduler.low.empty()) [[unlikely]] {
    if (TaskRecord* task = take_ranked()) return task;
  }
  TaskRecord* task = agenda.take();
  return task ? task : take_shared();
}

[[gnu::noinline]] TaskRecord* Worker::take_periodic() noexcept {
  until_poll_ = runs_between_polls;
  polled_at_ = scheduler.monitor_time.load(std::memory_order_relaxed);
  poll_drivers();
  if (agenda.size() > 1) scheduler.ask_for_help();
  TaskRecord* const task = take_batch(scheduler.global);
  // Opening more branches at this rate would walk the tree breadth first, and feed the overflow.
  TaskRecord* const branch = agenda.is_deep_in_tree() ? nullptr : take_batch(scheduler.branches);
  if (!task || !branch) return task ? task : branch;
  agenda.push_fresh(*branch);
  scheduler.ask_for_help();
  return task;
}

[[gnu::noinline]] TaskRecord* Worker::take_ranked() noexcept {
  constexpr std::uint32_t low_every = 32;
  constexpr std::uint32_t normal_every = 9;
  ++ranked_turn_;
  if (ranked_turn_ % low_every == 0 && !scheduler.low.empty()) return scheduler.low.pop();
  return ranked_turn_ % normal_every == 0 ? nullptr : scheduler.high.pop();
}

// Returns the first, and queues the others here.
[[gnu::noinline]] TaskRecord* Worker::take_batch(TaskQueue& shared) noexcept {
  if (shared.empty()) return nullptr;
  std::array<TaskRecord*, 32> batch{};
  const std::size_t share = std::min({shared.size() / scheduler.config.workers + 1,
                                      scheduler.config.local_queue_size / 2, batch.size()});
  const std::size_t count = shared.pop_into(std::span(batch).first(share));
  for (std::size_t taken = 1; taken < count; ++taken) {
    if (&shared == &scheduler.branches) {
      agenda.push_fresh(*batch[taken]);
    } else {
      agenda.push_ready(*batch[taken]);
    }
  }
  if (count > 1 || !shared.empty()) scheduler.ask_for_help();
  return batch[0];
}

[[gnu::noinline]] TaskRecord* Worker::take_shared() noexcept {
  if (scheduler.seeded) return scheduler.seeded->pop();
  TaskRecord* task = take_batch(scheduler.global);
  if (!task) task = take_batch(scheduler.branches);
  if (!task) task = scheduler.high.pop();
  return task ? task : scheduler.low.pop();
}

[[gnu::always_inline]] inline Fiber& Worker::take_stack() noexcept {
  if (spare_stacks_.empty()) [[unlikely]] {
    // A fiber does not start without a spare, but a coroutine under way cannot be refused.
    if (const std::exception_ptr error = reserve_stack()) fatal(describe_exception(error));
  }
  Fiber* fiber = spare_stacks_.back();
  spare_stacks_.pop_back();
  return *fiber;
}

void Worker::keep_stack(Fiber& fiber) noexcept {
  if (spare_stacks_.size() == most_spare_stacks) [[unlikely]] {
    constexpr std::size_t surplus = most_spare_stacks / 2;
    scheduler.stacks.give(std::span(spare_stacks_).first(surplus));
    spare_stacks_.erase(spare_stacks_.begin(), spare_stacks_.begin() + surplus);
  }
  spare_stacks_.push_back(&fiber);
}

[[gnu::noinline]] std::exception_ptr Worker::reserve_stack() noexcept {
  try {
    spare_stacks_.push_back(&scheduler.stacks.take());
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

const Fiber* Worker::fiber_guarded_by(const void* address) const noexcept {
  // Saving registers in a switch may overflow the stack that is being left.
  for (const Fiber* fiber : {fiber_, from}) {
    if (fiber && fiber->is_in_guard(address)) return fiber;
  }
  return nullptr;
}

}  // namespace weft::detail
