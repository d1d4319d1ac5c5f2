#pragma once

#include <algorithm>
#include <stdexcept>

#include "machine/task.hpp"

namespace weft::simulation {

/// Follows each task through its states, and measures. It asks the policy nothing.
class Ledger {
 public:
  explicit Ledger(std::size_t workers) : workers_(static_cast<int>(workers)) {}

  /// `since` is earlier than `now` for a timer that was polled late.
  void became_runnable(Task& task, Task::Wait wait, TimePoint since, TimePoint now) {
    pass_time(now);
    task.wait = wait;
    task.runnable_since = since;
    ++runnable_;
    if (wait != Task::Wait::branch) longest_line = std::max(longest_line, ++in_line_);
  }

  void began_run(Task& task, TimePoint now) {
    if (task.wait == Task::Wait::none) throw std::logic_error("a task was picked twice");
    pass_time(now);
    note_wait(task, task.wait, now - task.runnable_since);
    if (std::exchange(task.wait, Task::Wait::none) != Task::Wait::branch) --in_line_;
    --runnable_;
    most_at_once = std::max(most_at_once, ++running_);
    Job& job = *task.job;
    ++job.runs;
    if (!std::exchange(task.has_started, true)) job.widest = std::max(job.widest, ++job.width);
  }

  void ended_run(TimePoint now) {
    pass_time(now);
    --running_;
  }

  static void note_wait(const Task& task, Task::Wait wait, Duration time) {
    Job& job = *task.job;
    if (wait == Task::Wait::branch) return;
    Duration& longest =
        wait == Task::Wait::woken ? job.longest_wake_delay : job.longest_wait_in_line;
    longest = std::max(longest, time);
  }

  /// The time that workers ran tasks, of the time that there was a task for them.
  double utilisation() const { return 1.0 * used_ / usable_; }

  int most_at_once = 0;
  /// The most tasks that were runnable together, not counting unstarted branches.
  int longest_line = 0;

 private:
  void pass_time(TimePoint now) {
    const Duration time = now - std::exchange(last_change_, now);
    used_ += std::min(running_, workers_) * time;
    usable_ += std::min(running_ + runnable_, workers_) * time;
  }

  const int workers_;
  int running_ = 0;
  int runnable_ = 0;
  int in_line_ = 0;
  TimePoint last_change_{};
  Duration used_{};
  Duration usable_{};
};

}  // namespace weft::simulation
