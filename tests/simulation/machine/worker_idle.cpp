// Looking for tasks and sleeping, as scheduler/src/worker/worker_idle.cpp does.

#include "machine/machine.hpp"

namespace weft::simulation {
namespace {

// The real one is shorter, which would make the simulation slow.
constexpr Duration look_interval = 2us;

}  // namespace

void Worker::await_task() {
  if (is_dismissed) return leave();
  poll();
  if (detail::TaskRecord* task = picker_->has_work() ? picker_->pick() : nullptr) {
    if (queues.has_backlog()) machine_.look_for_thief(*this);
    return begin_run(machine_.tasks.of(*task));
  }
  queues.idle = true;
  if (queues.is_spare) return await_duty();
  end_lap();
  picker_->begin_search(machine_.now());
  watch_others();
}

// False if there is still no task.
bool Worker::end_search() {
  detail::TaskRecord* const task = picker_->has_work() ? picker_->pick() : nullptr;
  if (!task) return false;
  set_searching(false);
  last_check_in_ = machine_.now();
  picker_->stealing.end_search(machine_.now());
  countdown.restart(calls_between_check_ins_);
  queues.idle = false;
  if (machine_.queues.has_work()) machine_.wake_any();
  if (queues.has_backlog()) machine_.look_for_thief(*this);
  begin_run(machine_.tasks.of(*task));
  return true;
}

void Worker::watch_others() {
  const auto is_worth_it = [](const auto& worker) { return worker->queues.is_worth_watching(); };
  if (std::ranges::none_of(machine_.workers, is_worth_it)) return sleep();
  set_searching(true);
  phase_ = Phase::watching;
  watch_ends_ = machine_.now() + picker_->stealing.search_time();
  look_at_others();
}

void Worker::look_at_others() {
  poll_drivers(this);
  if (end_search()) return;
  if (picker_->steal(machine_.now(), machine_.random.next() % machine_.workers.size()) > 0) {
    ++steals;
    charge(cost::steal);
    set_searching(false);
    machine_.look_for_thief(*this);
    if (end_search()) return;
  }
  machine_.now() < watch_ends_ ? go_on_after(look_interval) : sleep();
}

void Worker::sleep() {
  set_searching(false);
  picker_->shrink_queues();
  picker_->note_sleep();
  phase_ = Phase::asleep;
  ++machine_.sleepers;
  queues.counters.sleeps.add_alone();
  if (!timers.empty()) machine_.timeline.call_by(timers.begin()->first + cost::thread_wake, *this);
}

void Worker::signal() {
  if (phase_ != Phase::asleep) return;
  phase_ = Phase::signalled;
  if (!queues.is_spare) --machine_.sleepers;
  machine_.timeline.call_by(machine_.now() + cost::thread_wake, *this);
}

void Worker::wake_up() {
  if (queues.is_spare) {
    if (is_dismissed) return leave();
    if (!end_search()) await_duty();
    return;
  }
  if (std::exchange(phase_, Phase::watching) == Phase::asleep) --machine_.sleepers;
  poll_drivers(this);
  if (!end_search()) watch_others();
}

void Worker::await_duty() {
  queues.duty = detail::Duty::none;
  phase_ = Phase::asleep;
}

void Worker::leave() {
  queues.idle = true;
  picker_.reset();
  phase_ = Phase::starting;
  poll_drivers(nullptr);
  machine_.queues.take_over(queues);
  machine_.wake_any();
  queues.duty = detail::Duty::none;
}

void Worker::set_searching(bool searching) {
  if (std::exchange(is_searching_, searching) != searching) {
    machine_.searchers += searching ? 1 : -1;
  }
}

}  // namespace weft::simulation
