#pragma once

#include <map>
#include <optional>

#include "machine/costs.hpp"
#include "machine/task.hpp"
#include "machine/timeline.hpp"
#include "queue/routing.hpp"

namespace weft::simulation {

class Machine;

/// Stands in for a worker's thread. Its functions are named after those of `detail::Worker`.
class Worker final : public Actor {
 public:
  Worker(Machine& machine, std::uint32_t index);

  void start_thread(Duration delay);
  bool is_in_service() const { return picker_.has_value(); }
  detail::Picker& picker() { return *picker_; }
  Task* running() const { return running_; }
  bool is_blocked() const { return is_blocked_; }
  /// Adds to the time until its next action.
  void charge(Duration time) { owed_ += time; }

  /// `poller` is null for the monitor.
  void poll_drivers(Worker* poller);
  /// Asleep, and not yet signalled.
  bool is_sound_asleep() const { return phase_ == Phase::asleep; }
  void signal();
  void set_searching(bool searching);

  detail::WorkerQueues queues;
  detail::Countdown countdown;
  /// A spare uses those of a permanent worker.
  std::multimap<TimePoint, Task*> timers;
  bool is_dismissed = false;
  Duration busy_time{};
  std::uint64_t steals = 0;

 private:
  enum class Phase : std::uint8_t { starting, running, watching, asleep, signalled };

  void act() override;
  void go_on_after(Duration time);
  Worker& driver_owner();

  // worker.cpp
  void loop();
  void begin_run(Task& task);
  void end_run();
  void run_script();
  bool make_call(const Action& call);
  void give_way();
  void park(detail::TaskRecord::Status status);
  Duration end_lap();
  bool check_in();
  bool tend();
  void poll();

  // worker_idle.cpp
  void await_task();
  bool end_search();
  void watch_others();
  void look_at_others();
  void sleep();
  void wake_up();
  void await_duty();
  void leave();

  Machine& machine_;
  std::optional<detail::Picker> picker_;
  Phase phase_ = Phase::starting;
  Task* running_ = nullptr;
  bool is_blocked_ = false;
  Duration owed_{};

  TimePoint last_check_in_{};
  std::int32_t calls_between_check_ins_ = 1;
  Duration since_poll_{};
  std::uint64_t runs_since_poll_ = 0;
  std::int64_t runs_since_lap_ = 0;
  bool poll_is_due_ = false;

  bool is_searching_ = false;
  TimePoint watch_ends_{};
};

}  // namespace weft::simulation
