#include "worker/worker.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/trace.hpp>
#include <weft/scheduler/detail/promise.hpp>

#include <cxxabi.h>

#include "platform/system.hpp"
#include "task/sized_stack.hpp"
#include "worker/overflow_watch.hpp"

#if defined(_LIBCPP_VERSION)
namespace __cxxabiv1 {
extern "C" void* __cxa_get_globals();  // libc++abi has it, but does not declare it
}
#endif

namespace weft::detail {
namespace {

// Requests go to the kernel in batches, which polling more often would break up.
constexpr Duration longest_poll_gap = turn_length / 4;
constexpr std::uint64_t most_runs_between_polls = 61;

/// Runs a coroutine until it must leave the worker: `Step::wait`, `yield` or `done`. It may have
/// blocked and moved meanwhile.
[[gnu::always_inline]] inline TaskRecord::Step run_coroutine(TaskRecord& task) noexcept {
  using Step = TaskRecord::Step;
  for (Step step = task.step();;) {
    if (step >= Step::wait && step <= Step::check_then_wait && !advance_wait(task)) {
      return task.waiting->is_enlisted() ? Step::wait : Step::yield;
    }
    task.set_step(Step::resume);
    task.frame->handle().resume();
    step = task.step();
    if (step == Step::done) return Step::done;
    if (step == Step::yield || step == Step::give_way_then_wait) return Step::yield;
  }
}

}  // namespace

Worker::Worker(SharedWorker& shared_part)
    : TaskContext(shared_part, shared_part.pool.range()),
      shared(shared_part),
      pool(shared.pool),
      picker(shared, pool.queues),
      clock_(pool.config, shared.counters.runs) {
  spare_stacks_.reserve(most_spare_stacks);
  spare_stacks_.push_back(&pool.stacks.take());
}

Worker::~Worker() {
  pool.stacks.give(spare_stacks_);
  if (!pool.is_threaded()) pool.housekeeping.finish();
}

std::thread start_worker_thread(SharedWorker& worker, std::function<void()> afterwards) {
  return std::thread([own = std::make_unique<Worker>(worker), then = std::move(afterwards)] {
    name_service_thread("weft-worker-" + std::to_string(own->shared.index));
    WorkerPool::of_this_thread() = &own->pool;
    own->serve();
    if (then) then();
  });
}

bool Worker::serve(TimePoint leave_at) {
  leave_at_ = leave_at;
  const OverflowWatch watch;
  signal_stack_ = watch.signal_stack();
  if (auto hooks = relay_to_thread_hooks()) hooks_.push_back(std::move(hooks));
  for (const auto& plugin : pool.config.plugins) {
    if (auto hooks = plugin->attach_thread()) hooks_.push_back(std::move(hooks));
  }
  ThreadState& state = this_thread();
  thread_ = &state;
  state.worker = static_cast<TaskContext*>(this);
  state.blocks = &blocks_;
  void* const outer_forks = std::exchange(state.forks, &shared.forks);
  state.drivers = shared.drivers;
  for (Driver* driver : shared.drivers) {
    if (driver->alarms()) state.alarms = driver->alarms();
  }
  ManualClock* const outer_clock = std::exchange(state.clock, pool.config.clock);
  // Enrolling seeds the generator, so that comes first.
  shared.thread_id = thread_waiter().id.load();
  if (pool.queues.seeded) state.random = *pool.config.seed | 1;
  state.grace = {};
  exceptions_ = reinterpret_cast<ExceptionState*>(abi::__cxa_get_globals());
  clock_.skip(state);
  shared.numa_node = current_numa_node();
  shared.system_thread = current_system_thread();
  shared.set_countdown(&state.countdown);
  shared.idle = false;
  shared.busy.start(std::chrono::steady_clock::now());
  const RunningTasks sampled(
      {pool.host.id, shared.index, shared.is_spare, &shared.busy, &shared.counters.runs.word()});
  if (shared.is_spare) take_up_duty();

  Fiber own_stack;
  fiber_ = own_stack_ = &own_stack;
  shared.own_part = this;
  switch_to(take_stack(), Departure::none, nullptr);
  shared.own_part = nullptr;
  fiber_ = own_stack_ = from = nullptr;

  shared.idle = true;
  shared.busy.stop(std::chrono::steady_clock::now());
  shared.set_countdown(nullptr);
  state.worker = state.blocks = nullptr;
  state.forks = outer_forks;
  state.drivers = {};
  state.alarms = nullptr;
  state.clock = outer_clock;
  state.far_future = never;
  while (!hooks_.empty()) hooks_.pop_back();
  return left_drained_;
}

void Worker::loop(SwitchMessage& first) noexcept {
  Worker* worker = &static_cast<Worker&>(first);
  worker->complete_switch();
  for (;;) {
    TaskRecord* task = std::exchange(worker->chosen_, nullptr);
    if (!task && worker->tend()) task = worker->picker.pick();
    if (!task) task = worker->await_task();
    if (task && !task->fiber) {
      worker = task->has_sized_stack() ? &worker->run_sized(*task) : &worker->run(*task);
    } else {
      Fiber& target = task ? *task->fiber : *worker->own_stack_;
      worker = &worker->switch_to(target, Departure::loop, nullptr);
    }
  }
}

[[gnu::always_inline]] inline Worker& Worker::run(TaskRecord& task) noexcept {
  begin_run(task);
  // The task may take this stack, and the loop must then have another.
  if (spare_stacks_.empty()) [[unlikely]] {
    reserve_stack_for(task);
  }
  if (task.step() != TaskRecord::Step::call) {
    if (const auto stop = run_coroutine(task); stop != TaskRecord::Step::done) {
      const Departure how = stop == TaskRecord::Step::wait ? Departure::park : Departure::yield;
      Worker& worker = *current();
      start_all_forks(worker.shared.forks);
      worker.end_run();
      if (worker.thread_->countdown.has_run_out()) worker.check_in();
      worker.begin_departure(task, how);
      worker.depart(task, how);
      return worker;
    }
  } else {
    call_body(task);
  }
  if (task.extras() || task.body) clean_up_task(task);
  publish_end(task);
  Worker& worker = *current();
  worker.task_is_ending = false;
  worker.end_run();
  worker.shared.counters.finished.add_alone();
  return worker;
}

// The loop moves to a stack of the task's size, comes here again, and leaves it after the run.
[[gnu::noinline, gnu::cold]] Worker& Worker::run_sized(TaskRecord& task) noexcept {
  if (stack().size() != task.extras()->stack_size) {
    if (Fiber* sized = take_sized_stack(task, pool.stacks)) {
      chosen_ = &task;
      return switch_to(*sized, Departure::loop, nullptr);
    }
  }
  Worker& worker = run(task);
  if (worker.spare_stacks_.empty() && worker.reserve_stack()) return worker;
  return worker.switch_to(worker.take_stack(), Departure::sized_loop, nullptr);
}

void Worker::suspend(TaskRecord& task, Departure how) noexcept {
  start_all_forks(shared.forks);
  end_run();
  const bool stays = tend();
  begin_departure(task, how);
  TaskRecord* next = stays ? picker.pick() : nullptr;
  if (!next && how == Departure::yield && !should_leave()) [[unlikely]] {
    poll();
    next = picker.pick();
    if (!next && !pool.config.always_migrate) {
      picker.undo_yield();
      return begin_run(task);
    }
  }
  Fiber* target = next ? next->fiber : nullptr;
  if (!target) {
    chosen_ = next;
    target = &take_stack();
  }
  task.fiber = fiber_;
  fiber_->last_task.store(&task, std::memory_order_release);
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
  } else if (departure_ == Departure::sized_loop) {
    pool.stacks.give({&from, 1});
  }
}

// Before the next task is picked, as that choice depends on it.
[[gnu::always_inline]] inline void Worker::begin_departure(TaskRecord& task,
                                                           Departure how) noexcept {
  if (how == Departure::yield) {
    task.set_status(TaskRecord::Status::runnable);
    return picker.begin_yield(task);
  }
  const TaskRecord::Status status = std::exchange(parks_as, TaskRecord::Status::runnable);
  task.set_status(status);
  if (status != TaskRecord::Status::joining) picker.note_wait();
}

[[gnu::always_inline]] inline void Worker::depart(TaskRecord& task, Departure how) noexcept {
  if (how == Departure::yield) return alert(route_yielded(picker, task));
  task.parked_at = clock_.coarse_now();
  if (task.waiting->commit_park(task)) return;
  task.set_status(TaskRecord::Status::runnable);
  alert(route_woken_early(picker, task));
}

[[gnu::always_inline]] inline void Worker::begin_run(TaskRecord& task) noexcept {
  task.last_worker.store(&shared, std::memory_order_relaxed);
  task.set_status(TaskRecord::Status::running);
  thread_->task.store(&task, std::memory_order_release);
  shared.running.store(&task, std::memory_order_release);
  shared.counters.runs.add_alone();
  if (task.timed_wake != 0 || is_tracing()) [[unlikely]] {
    record_run(task);
  }
}

[[gnu::noinline, gnu::cold]] void Worker::record_run(TaskRecord& task) noexcept {
  if (task.timed_wake != 0) shared.wake_delays.end_timing(task);
  traced_run_ = is_tracing();
  if (traced_run_) trace(TraceEvent::Kind::run_begin, id_of(task));
}

[[gnu::always_inline]] inline void Worker::end_run() noexcept {
  thread_->task.store(nullptr, std::memory_order_relaxed);
  shared.running.store(nullptr, std::memory_order_relaxed);
  if (traced_run_) [[unlikely]] {
    traced_run_ = false;
    trace(TraceEvent::Kind::run_end, 0);
  }
}

void Worker::run_hooks() const noexcept {
  for (const auto& hooks : hooks_) hooks->between_tasks();
}

[[gnu::noinline]] bool Worker::check_in() noexcept {
  const Lap lap = clock_.lap(*thread_);
  since_poll_ += lap.time;
  picker.review_offer(lap);
  if (shared.offer.is_calling() && (shared.has_backlog() || shared.forks.may_have_calls())) {
    look_for_thief();
  }
  const bool turn_is_over = picker.spend(lap.time);
  poll_is_due_ |= turn_is_over || since_poll_ >= longest_poll_gap ||
                  shared.counters.runs.value() - runs_at_poll_ >= most_runs_between_polls;
  return turn_is_over;
}

// What has to be done between two tasks. False if the worker is to leave.
[[gnu::always_inline]] inline bool Worker::tend() noexcept {
  if (!hooks_.empty()) run_hooks();
  if (!thread_->countdown.count_call()) [[unlikely]] {
    check_in();
  }
  if (poll_is_due_) [[unlikely]] {
    if (should_leave()) return false;
    poll();
  }
  return true;
}

[[gnu::noinline]] void Worker::poll() noexcept {
  poll_is_due_ = false;
  since_poll_ = {};
  runs_at_poll_ = shared.counters.runs.value();
  shared.poll_drivers();
  if (pool.housekeeping.has_chores_for(shared.index)) do_chores();
  if (shared.loose_tasks() + shared.unstarted.size() + shared.bundles.size() > 1) look_for_thief();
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

}  // namespace weft::detail
