#pragma once

// A scheduler with no thread and no real clock.
//
// Every choice is made by the shipped code of scheduler/src/queue. This folder stands in for the
// threads that call it: `Worker` for scheduler/src/worker and `Monitor` for scheduler/src/monitor.
// They make the same calls in the same order, and must be changed when those are. One thread acts
// at a time, so races are left to tests/model.

#include <deque>
#include <functional>
#include <map>

#include "machine/ledger.hpp"
#include "machine/monitor.hpp"
#include "machine/random.hpp"
#include "machine/worker.hpp"

namespace weft::simulation {

struct Settings {
  std::size_t workers = 1;
  std::optional<std::size_t> max_extra_workers{};
  std::uint64_t seed = 0;
};

class Machine final : public detail::TaskOwner, private Actor {
 public:
  explicit Machine(const Settings& settings);
  ~Machine() override;

  // For tests.

  /// Has a thread that is no worker spawn a task, `delay` from now.
  Job& start(Script script, Options options = {}, Duration delay = {});
  Job& add_job() { return jobs_.emplace_back(); }
  /// False if `limit` went by first. Waits that are not over then count with their length so far.
  bool run_until(const std::function<bool()>& is_done, Duration limit);
  bool finish(const Job& job, Duration limit);
  void run_for(Duration time);
  Duration elapsed() const { return now().time_since_epoch(); }

  // For scripts.

  Task& spawn(Script script, Options options = {},
              std::source_location site = std::source_location::current());
  void post(Signal& signal);

  // For workers and the monitor.

  TimePoint now() const { return timeline.now(); }
  const Config& settings() const noexcept override { return config_; }
  Worker& add_worker();
  /// `waker` is null for a thread that is no worker.
  void wake(Task& task, Worker* waker, detail::Waker how, TimePoint since);
  void wake_from_thread(Task& task, Duration delay);
  void end(Task& task, Worker& worker);
  /// `from` is null for a thread that is no worker.
  void alert(detail::Alert alert, Worker* from);
  void wake_any();
  void look_for_thief(Worker& victim);

 private:
  void act() override;
  void call_from_thread(Duration delay, std::function<void()> call);
  Task& make_task(Script script, const Options& options, Task* parent, Worker& home);
  Worker* find_sleeper();

  bool owns(const detail::WorkerInfo* /*worker*/) const noexcept override { return true; }
  SchedulerSnapshot snapshot() const override { return {}; }
  void fail_run() noexcept override {}

  const Config config_;
  std::deque<Job> jobs_;
  std::multimap<TimePoint, std::function<void()>> calls_from_threads_;

 public:
  detail::SharedQueues queues;
  Timeline timeline;
  Random random;
  TaskTable tasks;
  Ledger ledger;
  /// The permanent ones, and then the spares.
  std::vector<std::unique_ptr<Worker>> workers;
  /// The one whose task's script is running.
  Worker* current = nullptr;
  int searchers = 0;
  int sleepers = 0;

 private:
  Monitor monitor_{*this};
};

}  // namespace weft::simulation
