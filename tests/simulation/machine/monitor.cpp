#include "machine/machine.hpp"

namespace weft::simulation {
namespace {

using detail::Duty;

constexpr Duration retire_after = 100ms;

void dismiss(Worker& spare) {
  spare.is_dismissed = true;
  spare.signal();
}

}  // namespace

void Monitor::act() {
  const TimePoint now = machine_.now();
  Duration gap = tick(now - std::exchange(last_tick_, now));
  const auto is_idle = [](const auto& worker) { return worker->queues.idle.load(); };
  if (std::ranges::all_of(machine_.workers, is_idle)) gap = detail::light_monitor_tick;
  retire();
  const Duration oversleep = machine_.random.between(0us, cost::most_oversleep);
  machine_.timeline.call_by(now + std::exchange(time_spent_, {}) + gap + oversleep, *this);
}

Duration Monitor::tick(Duration gap) {
  Duration next_gap = detail::monitor_tick;
  std::vector<Worker*> stuck;
  for (const auto& worker : machine_.workers) {
    examine(*worker, gap);
    next_gap = std::min(next_gap, watch_of(*worker).stall.next_gap());
    if (worker->queues.stuck) stuck.push_back(worker.get());
  }
  for (Worker* worker : stuck) worker->poll_drivers(nullptr);
  for (Worker* worker : stuck) {
    if (machine_.queues.take_over(worker->queues)) machine_.wake_any();
    if (!worker->queues.is_spare) spares_last_needed_ = machine_.now();
  }
  woken_.observe(!stuck.empty() && machine_.queues.waiting_for(Duty::woken) > 0);
  if (!stuck.empty()) call_spares();
  return std::min(next_gap, woken_.next_gap());
}

void Monitor::examine(Worker& worker, Duration gap) {
  detail::StallWatch& stall = watch_of(worker).stall;
  const bool is_idle = worker.queues.idle;
  stall.observe(is_idle || worker.countdown.request(), gap);
  worker.queues.stuck = stall.is_stuck();
  if (stall.silence() > Duration::zero() && worker.queues.has_backlog()) {
    worker.queues.offer.call_again();
    machine_.look_for_thief(worker);
  }
}

void Monitor::call_spares() {
  if (!machine_.queues.has_work()) return;
  detail::Census census(machine_.settings().max_extra_workers, woken_);
  for (const auto& worker : machine_.workers) {
    const detail::StallWatch& stall = watch_of(*worker).stall;
    if (!stall.is_stuck() && !worker->queues.idle) {
      if (!worker->is_dismissed) census.add_busy(worker->queues.duty);
    } else if (!stall.is_stuck() || !worker->running()) {
      if (!worker->is_dismissed) census.add_free(worker->queues.duty);
    } else if (worker->queues.is_spare) {
      census.add_stuck_spare(worker->queues.duty, stall.silence(), worker->is_blocked());
    } else {
      census.add_stuck_permanent(stall.silence());
    }
  }
  for (const Duty duty : {Duty::woken, Duty::arrivals, Duty::all}) {
    if (census.has_too_many_computing(duty)) dismiss_computing(duty);
    std::size_t count = census.spares_to_call(duty, machine_.queues.waiting_for(duty));
    while (count > 0 && call_one(duty)) --count;
  }
}

bool Monitor::call_one(Duty duty) {
  const auto give_duty = [&](Worker& spare) {
    watch_of(spare).last_on_duty = machine_.now();
    spare.queues.duty = duty;
  };
  Worker* vacant = nullptr;
  for (const auto& spare : spares()) {
    if (!spare->is_in_service()) {
      if (!vacant) vacant = spare.get();
    } else if (!spare->is_dismissed && spare->queues.duty == Duty::none) {
      give_duty(*spare);
      spare->signal();
      return true;
    }
  }
  if (!vacant && machine_.workers.size() == machine_.queues.most_workers())
    return widen_a_duty(duty);
  Worker& spare = vacant ? *vacant : machine_.add_worker();
  give_duty(spare);
  time_spent_ += cost::thread_start;
  spare.start_thread(time_spent_);
  return true;
}

bool Monitor::widen_a_duty(Duty duty) {
  for (const auto& spare : spares()) {
    const Duty held = spare->queues.duty;
    if (held != Duty::none && held < duty && !spare->queues.stuck && !spare->is_dismissed) {
      spare->queues.duty = duty;
      return true;
    }
  }
  return false;
}

void Monitor::dismiss_computing(Duty duty) {
  for (const auto& spare : spares()) {
    if (spare->queues.duty == duty && spare->queues.stuck && !spare->is_dismissed &&
        !spare->is_blocked()) {
      return dismiss(*spare);
    }
  }
}

void Monitor::retire() {
  for (const auto& spare : spares()) {
    if (!spare->is_in_service()) continue;
    TimePoint& last_on_duty = watch_of(*spare).last_on_duty;
    if (spare->queues.duty != Duty::none) last_on_duty = machine_.now();
    const TimePoint due = std::min(last_on_duty, spares_last_needed_) + retire_after;
    if (machine_.now() >= due && !spare->is_dismissed) dismiss(*spare);
  }
}

std::span<const std::unique_ptr<Worker>> Monitor::spares() const {
  return std::span(machine_.workers).subspan(machine_.settings().workers);
}

Monitor::Watch& Monitor::watch_of(const Worker& worker) {
  watches_.resize(machine_.workers.size());
  return watches_[worker.queues.index];
}

}  // namespace weft::simulation
