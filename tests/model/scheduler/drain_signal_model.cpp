// The shipped `DrainSignal`, over the shipped `Admission` and wait protocol.

#include "drain_signal.hpp"
#include "model/channels/model_tasks.hpp"
#include "with_admission.hpp"

namespace weft::model {
namespace {

constexpr unsigned schedules = 20'000;

/// Threads 0 and 1 are workers, and thread 2 waits.
struct Draining : WithTasks, WithAdmission {
  static constexpr unsigned threads = 3;

  void spawn() { expect(admission.admit_from_outside(false), "refused before a shutdown"); }

  void run_task(unsigned worker) {
    has_ended[worker].set(true);
    count_end_on(worker);
    drained.announce_if_drained();
  }

  void await_task_of(unsigned worker) {
    expect(drained.wait_until(never), "a wait with no deadline gave up");
    expect(has_ended[worker].get(), "the wait ended while a task lived");
  }

  // Random schedules alone would seldom hold a worker up for as long as a preemption does.
  bool is_drained_slowly() const {
    const bool answer = is_drained();
    if (backend::thread_index() == 0) {
      for (unsigned pauses = 20 * choose(3); pauses > 0; --pauses) detail::cpu_relax();
    }
    return answer;
  }

  detail::DrainSignal drained{[this] { return is_drained_slowly(); }};
  std::array<Plain<bool>, 2> has_ended;
};

struct EndingTogether : Draining {
  EndingTogether() {
    spawn();
    spawn();
  }

  void thread(unsigned index) { index < 2 ? run_task(index) : await_task_of(choose(2)); }
};
const Check<EndingTogether> ending_together("the last end wakes the waiter", schedules);

struct RunningTwice : Draining {
  void thread(unsigned index) {
    if (index < 2) {
      queued[index].wait();
      if (index == 1) first_announced.wait();
      run_task(index);
      if (index == 0) first_announced.post();
      return;
    }
    for (unsigned worker = 0; worker < 2; ++worker) {
      spawn();
      queued[worker].post();
      await_task_of(worker);
    }
  }

  std::array<Signal, 2> queued;
  Signal first_announced;
};
const Check<RunningTwice> running_twice("the end of one run does not end the next", schedules);

}  // namespace
}  // namespace weft::model
