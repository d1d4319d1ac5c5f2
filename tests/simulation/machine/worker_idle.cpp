// Looking for tasks and sleeping, as scheduler/src/worker/worker_idle.cpp does.

#include "machine/machine.hpp"

namespace weft::simulation {
namespace {

constexpr Duration look_interval = 2us;
constexpr Duration first_search_time = 20us;
constexpr Duration shortest_nap = 50us;
constexpr Duration longest_nap = 400us;

}  // namespace

void Worker::await_task() {
  if (is_dismissed) return leave();
  poll();
  if (detail::TaskRecord* task = picker_->has_work() ? picker_->pick() : nullptr) {
    if (queues.has_backlog()) machine_.look_for_thief();
    return begin_run(machine_.tasks.of(*task));
  }
  queues.idle = true;
  if (queues.is_spare) return await_duty();
  nap_ = shortest_nap;
  search_time_ = first_search_time;
  picker_->stealing.begin_search(machine_.now());
  watch_others();
}

// False if there is still no task.
bool Worker::end_search() {
  detail::TaskRecord* const task = picker_->has_work() ? picker_->pick() : nullptr;
  if (!task) return false;
  set_searching(false);
  last_check_in_ = machine_.now();
  countdown.restart(calls_between_check_ins_);
  queues.idle = false;
  if (machine_.queues.has_work()) machine_.wake_any();
  if (queues.has_backlog()) machine_.look_for_thief();
  begin_run(machine_.tasks.of(*task));
  return true;
}

void Worker::watch_others() {
  const auto is_idle = [](const auto& worker) { return worker->queues.idle.load(); };
  if (std::ranges::all_of(machine_.workers, is_idle)) return sleep(false);
  set_searching(true);
  phase_ = Phase::watching;
  watch_ends_ = machine_.now() + search_time_;
  look_at_others();
}

void Worker::look_at_others() {
  poll_drivers(this);
  if (end_search()) return;
  if (picker_->steal(machine_.now(), machine_.random.next() % machine_.workers.size()) > 0) {
    ++steals;
    charge(cost::steal);
    set_searching(false);
    machine_.look_for_thief();
    if (end_search()) return;
  }
  machine_.now() < watch_ends_ ? go_on_after(look_interval)
                               : sleep(picker_->stealing.saw_activity());
}

void Worker::sleep(bool others_are_busy) {
  const bool keeps_watch = others_are_busy && machine_.searchers == 1;
  if (!keeps_watch) {
    set_searching(false);
    picker_->shrink_queues();
  }
  TimePoint wake_at = keeps_watch ? machine_.now() + nap_ : never;
  if (!timers.empty()) wake_at = std::min(wake_at, timers.begin()->first);
  nap_ = keeps_watch ? std::min(2 * nap_, longest_nap) : shortest_nap;
  search_time_ = keeps_watch ? 2 * detail::StealPolicy::least_patience : first_search_time;
  phase_ = Phase::asleep;
  ++machine_.sleepers;
  if (wake_at != never) machine_.timeline.call_by(wake_at + cost::thread_wake, *this);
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
