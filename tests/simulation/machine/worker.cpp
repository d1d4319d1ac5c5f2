// Running tasks, as scheduler/src/worker/worker.cpp and turn_clock.hpp do.

#include "machine/machine.hpp"

namespace weft::simulation {
namespace {

using Status = detail::TaskRecord::Status;

constexpr Duration check_in_gap = detail::turn_length / 10;
constexpr std::int32_t most_calls = 2048;
constexpr Duration longest_poll_gap = detail::turn_length / 4;
constexpr std::uint64_t most_runs_between_polls = 61;

}  // namespace

Worker::Worker(Machine& machine, std::uint32_t index)
    : queues(machine, index, 0), machine_(machine) {}

void Worker::start_thread(Duration delay) {
  picker_.emplace(queues, machine_.queues);
  is_dismissed = false;
  phase_ = Phase::starting;
  go_on_after(delay);
}

void Worker::go_on_after(Duration time) {
  time += std::exchange(owed_, {});
  if (running_) {
    running_->job->time_on_workers += time;
    busy_time += time;
  }
  machine_.timeline.call_by(machine_.now() + time, *this);
}

void Worker::act() {
  switch (phase_) {
    case Phase::starting:
      queues.idle = false;
      last_check_in_ = machine_.now();
      countdown.restart(calls_between_check_ins_ = 1);
      return loop();
    case Phase::running:
      return run_script();
    case Phase::watching:
      return look_at_others();
    case Phase::asleep:
    case Phase::signalled:
      return wake_up();
  }
}

void Worker::loop() {
  detail::TaskRecord* const next = tend() ? picker_->pick() : nullptr;
  next ? begin_run(machine_.tasks.of(*next)) : await_task();
}

void Worker::begin_run(Task& task) {
  machine_.ledger.began_run(task, machine_.now());
  const detail::TaskExtras* extras = task.record.extras();
  if (extras && extras->pinned_to && extras->pinned_to != &queues) {
    throw std::logic_error("a pinned task ran on another worker");
  }
  if (task.record.last_worker.exchange(&queues) != &queues) charge(cost::migration);
  task.record.set_status(Status::running);
  running_ = &task;
  ++runs_since_poll_;
  ++runs_since_lap_;
  phase_ = Phase::running;
  go_on_after(cost::task_switch);
}

void Worker::end_run() {
  machine_.ledger.ended_run(machine_.now());
  running_ = nullptr;
}

void Worker::run_script() {
  Task& task = *running_;
  machine_.current = this;
  is_blocked_ = false;
  for (;;) {
    if (Task* joined = std::exchange(task.joined, nullptr)) machine_.tasks.free(*joined);
    const Action* action = std::exchange(task.interrupted, nullptr);
    if (!action) {
      action = task.script.next();
      if (!action) break;
      if (action->kind == Action::Kind::yield) return give_way();
      is_blocked_ = action->kind == Action::Kind::block;
      if (is_blocked_ || action->kind == Action::Kind::compute) return go_on_after(action->time);
      if (!countdown.count_call() && check_in()) {
        task.interrupted = action;
        return give_way();
      }
    }
    if (!make_call(*action)) return;
  }
  end_run();
  machine_.end(task, *this);
  loop();
}

// False if the task has parked.
bool Worker::make_call(const Action& call) {
  Task& task = *running_;
  switch (call.kind) {
    case Action::Kind::sleep:
      driver_owner().timers.emplace(machine_.now() + call.time, &task);
      if (driver_owner().is_sound_asleep()) driver_owner().signal();
      break;
    case Action::Kind::await_thread:
      machine_.wake_from_thread(task, call.time);
      break;
    case Action::Kind::await_signal:
      if (std::exchange(call.signal->is_set, false)) return true;
      call.signal->waiter = &task;
      break;
    case Action::Kind::join:
      task.joined = call.child;
      if (call.child->has_ended) return true;
      call.child->is_being_joined = true;
      break;
    case Action::Kind::end_scope:
      if (task.children_in_scope == 0) return true;
      task.awaits_scope = true;
      break;
    default:
      return true;
  }
  const bool joins = call.kind == Action::Kind::join || call.kind == Action::Kind::end_scope;
  park(joins ? Status::joining : Status::runnable);
  return false;
}

void Worker::give_way() {
  Task& task = *running_;
  end_run();
  const bool stays = tend();
  task.record.set_status(Status::runnable);
  machine_.ledger.became_runnable(task, Task::Wait::in_line, machine_.now(), machine_.now());
  picker_->begin_yield(task.record);
  detail::TaskRecord* next = stays ? picker_->pick() : nullptr;
  if (!next && !is_dismissed) {
    poll();
    next = picker_->pick();
    if (!next) {
      picker_->undo_yield();
      return begin_run(task);
    }
  }
  machine_.alert(detail::route_yielded(*picker_, task.record), this);
  next ? begin_run(machine_.tasks.of(*next)) : loop();
}

void Worker::park(Status status) {
  Task& task = *running_;
  end_run();
  const bool stays = tend();
  task.record.set_status(status);
  if (status != Status::joining) picker_->note_wait();
  detail::TaskRecord* const next = stays ? picker_->pick() : nullptr;
  next ? begin_run(machine_.tasks.of(*next)) : loop();
}

Duration Worker::end_lap() {
  const Duration time = machine_.now() - std::exchange(last_check_in_, machine_.now());
  picker_->review_offer({.time = time,
                         .calls = calls_between_check_ins_ - countdown.calls_left(),
                         .switches = std::exchange(runs_since_lap_, 0)});
  return time;
}

bool Worker::check_in() {
  const Duration time = end_lap();
  if (queues.has_backlog()) machine_.look_for_thief(*this);
  if (time < check_in_gap) {
    calls_between_check_ins_ = std::min(2 * calls_between_check_ins_, most_calls);
  } else if (time > 2 * check_in_gap) {
    calls_between_check_ins_ = 1;
  }
  countdown.restart(calls_between_check_ins_);
  since_poll_ += time;
  const bool turn_is_over = picker_->spend(time);
  poll_is_due_ |= turn_is_over || since_poll_ >= longest_poll_gap ||
                  runs_since_poll_ >= most_runs_between_polls;
  return turn_is_over;
}

bool Worker::tend() {
  if (!countdown.count_call()) check_in();
  if (poll_is_due_) {
    if (is_dismissed) return false;
    poll();
  }
  return true;
}

void Worker::poll() {
  poll_is_due_ = false;
  since_poll_ = {};
  runs_since_poll_ = 0;
  poll_drivers(this);
  if (queues.loose_tasks() + queues.unstarted.size() + queues.bundles.size() > 1) {
    machine_.look_for_thief(*this);
  }
}

Worker& Worker::driver_owner() {
  return *machine_.workers[queues.index % machine_.settings().workers];
}

void Worker::poll_drivers(Worker* poller) {
  auto& pending = driver_owner().timers;
  while (!pending.empty() && pending.begin()->first <= machine_.now()) {
    const auto timer = pending.extract(pending.begin());
    machine_.wake(*timer.mapped(), poller, detail::Waker::driver, timer.key());
  }
}

}  // namespace weft::simulation
